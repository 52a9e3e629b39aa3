from typing import Any

from django.apps import AppConfig


class CurationConfig(AppConfig):
    name = "curation"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from labeling.services.builtin import builtin_ready
        from labeling.services.files import delete_files_with
        from labeling.viewer.sources import register

        from .viewing import open_submission

        for model in ("Submission", "QualityReport"):
            delete_files_with(self.get_model(model))
        register("submission", open_submission)
        builtin_ready.connect(_adopt_shipped_atlas)


def _adopt_shipped_atlas(context: Any, **_: Any) -> None:
    from .services.versions import adopt_shipped_atlas

    adopt_shipped_atlas(context)
