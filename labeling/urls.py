from django.urls import path
from django.views.generic import TemplateView

app_name = "labeling"
_page = TemplateView.as_view(template_name="base.html")
urlpatterns = [
    path("", _page, name="home"),
    path("guide/", _page, name="guide"),
    path("upload/", _page, name="upload"),
    path("recordings/", _page, name="recordings"),
    path("recordings/<int:pk>/", _page, name="recording"),
]
