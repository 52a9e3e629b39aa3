from typing import Any

from django.apps import AppConfig
from django.db.models.signals import post_delete, post_save


class CurationConfig(AppConfig):
    name = "curation"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from labeling.models import Context
        from labeling.services import quota, telling
        from labeling.services.builtin import address_wanted, builtin_ready
        from labeling.services.files import delete_files_with
        from labeling.viewer.sources import register

        from .services import addresses, notifications
        from .viewing import open_submission

        for model in ("Submission", "QualityReport"):
            delete_files_with(self.get_model(model))
        quota.count_against_quota(self.get_model("Submission"), "contributor", "size")
        post_save.connect(addresses.reserve_if_public, sender=Context)
        post_delete.connect(addresses.mark_deleted, sender=Context)
        register("submission", open_submission)
        telling.news.connect(notifications.pass_on)
        address_wanted.connect(addresses.was_public)
        builtin_ready.connect(_adopt_shipped_atlas)


def _adopt_shipped_atlas(context: Any, **_: Any) -> None:
    from .services.versions import adopt_shipped_atlas

    adopt_shipped_atlas(context)
