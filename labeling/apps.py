from django.apps import AppConfig


class LabelingConfig(AppConfig):
    name = "labeling"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from .pages.example_source import open_example
        from .services.files import delete_files_with
        from .viewer.sources import register

        register("example", open_example)
        for model in ("AtlasVersion", "Recording", "Run"):
            delete_files_with(self.get_model(model))
