from django.urls import path

from labeling.footage.urls import API as FOOTAGE

from .drafts import DraftViews
from .movies import AnimalViews, MovieViews
from .people import CommentViews, EditViews, HandOver
from .rois import RoiViews
from .views import RecordingDownload, RecordingViews

app_name = "labeling-api"

_view, _rois = RecordingViews.as_view, RoiViews.as_view
_movie, _animals = MovieViews.as_view, AnimalViews.as_view
_drafts, _comments = DraftViews.as_view, CommentViews.as_view
urlpatterns = [
    path("recordings/", _view({"get": "list", "post": "create"}), name="recordings"),
    path(
        "recordings/share-handedness/", _view({"post": "share_handedness"}), name="share-handedness"
    ),
    path("recordings/describe/", _view({"post": "describe"}), name="describe"),
    path("recordings/hand-over/", HandOver.as_view(), name="hand-over"),
    path("recordings/labels.zip", _view({"get": "archive"}), name="archive"),
    path("recordings/start/", _drafts({"post": "start"}), name="start"),
    path("recordings/example/", _drafts({"post": "example"}), name="example"),
    path(
        "recordings/<int:pk>/",
        _view({"get": "retrieve", "patch": "partial_update", "delete": "destroy"}),
        name="recording",
    ),
    path("recordings/<int:pk>/relabel/", _view({"post": "relabel"}), name="relabel"),
    path("recordings/<int:pk>/split/", _view({"post": "split"}), name="split"),
    path("recordings/<int:pk>/cancel/", _view({"post": "cancel"}), name="cancel"),
    path("recordings/<int:pk>/retry/", _view({"post": "retry"}), name="retry"),
    path("recordings/<int:pk>/detect/", _view({"post": "detect"}), name="detect"),
    path("recordings/<int:pk>/share/", _view({"post": "share", "delete": "revoke"}), name="share"),
    path("recordings/<int:pk>/image/", _drafts({"put": "attach_image"}), name="image"),
    path(
        "recordings/<int:pk>/reading/",
        _drafts({"get": "reading", "patch": "reread"}),
        name="reading",
    ),
    path("recordings/<int:pk>/edits/", EditViews.as_view({"get": "list"}), name="edits"),
    *(
        path(
            f"recordings/<int:pk>/edits/<int:edit>/{how}/",
            EditViews.as_view({"post": how.replace("-", "_")}),
            name=how,
        )
        for how in ("revert", "go-back")
    ),
    path(
        "recordings/<int:pk>/comments/",
        _comments({"get": "list", "post": "create"}),
        name="comments",
    ),
    path(
        "recordings/<int:pk>/comments/<int:comment>/",
        _comments({"delete": "destroy"}),
        name="comment",
    ),
    path("recordings/<int:pk>/queue/", _rois({"get": "queue"}), name="queue"),
    path("recordings/<int:pk>/handedness/", _rois({"post": "set_handedness"}), name="handedness"),
    path("recordings/<int:pk>/rois/", _rois({"get": "list", "post": "create"}), name="rois"),
    path(
        "recordings/<int:pk>/rois/<path:roi>/name/",
        _rois({"put": "name_roi", "delete": "clear_name"}),
        name="roi-name",
    ),
    *(
        path(
            f"recordings/<int:pk>/rois/<path:roi>/{answer}/",
            _rois({"post": answer.replace("-", "_")}),
            name=answer,
        )
        for answer in ("not-a-cell", "skip", "side")
    ),
    path(
        "recordings/<int:pk>/rois/<path:roi>/",
        _rois({"patch": "move", "delete": "destroy"}),
        name="roi",
    ),
    *(
        path(f"recordings/<int:pk>/{edit}/", _rois({"post": edit.replace("-", "_")}), name=edit)
        for edit in ("accept", "confirm", "crop", "threshold", "dismiss-clutter", "undo", "redo")
    ),
    path("recordings/compare/", _animals({"get": "compare"}), name="compare"),
    path("recordings/compare.csv", _animals({"get": "table"}), name="compare-table"),
    path(
        "recordings/<int:pk>/movie/",
        _movie({"get": "movie", "post": "add_movie", "delete": "remove_movie"}),
        name="movie",
    ),
    path("recordings/<int:pk>/movie/cancel/", _movie({"post": "cancel"}), name="movie-cancel"),
    path("recordings/<int:pk>/movie/retry/", _movie({"post": "retry"}), name="movie-retry"),
    path("recordings/<int:pk>/matches/", _movie({"get": "matches"}), name="matches"),
    path(
        "recordings/<int:pk>/matches/<path:roi>/",
        _movie({"put": "correct", "delete": "uncorrect"}),
        name="match",
    ),
    path(
        "recordings/<int:pk>/traces/",
        _movie({"get": "traces", "post": "add_traces", "delete": "remove_traces"}),
        name="traces",
    ),
    path(
        "recordings/<int:pk>/wanted-cells/",
        _rois({"get": "wanted_cells", "put": "choose_cells"}),
        name="wanted-cells",
    ),
    path("recordings/<int:pk>/movie/own/", _movie({"post": "use_own_movie"}), name="own-movie"),
    path(
        "recordings/<int:pk>/stimuli/",
        _movie({"get": "list_stimuli", "post": "add_stimuli", "delete": "remove_stimuli"}),
        name="stimuli",
    ),
    *FOOTAGE,
    path("recordings/<int:pk>/<str:name>", RecordingDownload.as_view(), name="download"),
]
