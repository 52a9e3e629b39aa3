from pathlib import Path

from django.apps import AppConfig

from eutely.moved import keep_old_paths


class LabelingConfig(AppConfig):
    name = "labeling"
    path = str(Path(__file__).parent)  # installed, this is a namespace package
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from .services.files import delete_files_with
        from .services.quota import count_against_quota
        from .viewer.sources import register
        from .viewing import open_example

        keep_old_paths()
        count_against_quota(self.get_model("Attachment"), "recording__owner", "size")
        count_against_quota(self.get_model("Footage"), "owner", "size")
        register("example", open_example)
        for model in ("AtlasVersion", "Attachment", "FootagePart", "Recording", "Run"):
            delete_files_with(self.get_model(model))
