from django.urls import include, path

from atlas_site.health import healthz

urlpatterns = [
    path("healthz", healthz, name="healthz"),
    path("manual/", include("atlas_site.manual.views")),
    path("accounts/", include("atlas_site.accounts.urls")),
    path("operations/", include("atlas_site.operations")),
    path("labs/", include("atlas_site.labs.views")),
    path("api/v1/labs/", include("atlas_site.labs.api")),
    path("api/v1/", include("labeling.api.urls")),
    path("api/v1/", include("curation.api.urls")),
    path("viewer/", include("labeling.viewer.urls")),
    path("", include("atlas_site.public.views")),
    path("", include("labeling.urls")),
    path("", include("curation.urls")),
]

handler400 = "atlas_site.refusals.bad_request"
handler403 = "atlas_site.refusals.forbidden"
handler404 = "atlas_site.refusals.not_found"
handler429 = "atlas_site.refusals.too_many_attempts"
handler500 = "atlas_site.refusals.server_error"
