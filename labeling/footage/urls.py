"""The routes for movies of images and for activity, in the app's own namespaces."""

from django.urls import path

from labeling.activity import views as activity

from . import views
from .api import FootageViews, LinkViews

PAGES = [
    path("upload/movies/", views.waiting, name="waiting-movies"),
    path("upload/movies/<int:pk>/", views.adjust, name="waiting-movie"),
    path("recordings/compare/activity/", activity.across, name="across"),
    path("recordings/compare/activity.json", activity.across_data, name="across-data"),
    path("recordings/<int:pk>/activity/", activity.page, name="activity"),
    path("recordings/<int:pk>/activity.json", activity.data, name="activity-data"),
    path("recordings/<int:pk>/movie/close-up.json", views.close_up, name="close-up"),
]

_footage = FootageViews.as_view
API = [
    path("movies/", _footage({"get": "list", "post": "create"}), name="footage-list"),
    path(
        "movies/<int:pk>/",
        _footage({"get": "retrieve", "patch": "partial_update", "delete": "destroy"}),
        name="footage",
    ),
    path("movies/<int:pk>/pieces/<int:start>/", _footage({"put": "add_piece"}), name="piece"),
    path("movies/<int:pk>/draft/", _footage({"post": "make_draft"}), name="footage-draft"),
    path(
        "recordings/<int:pk>/movie/links/",
        LinkViews.as_view({"get": "links", "post": "correct", "delete": "undo"}),
        name="links",
    ),
]
