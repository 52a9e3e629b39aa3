from django.apps import AppConfig


class LabelingConfig(AppConfig):
    name = "labeling"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from .services.files import delete_files_with

        for model in ("AtlasVersion", "Recording", "Run"):
            delete_files_with(self.get_model(model))
