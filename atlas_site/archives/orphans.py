"""Stored files that no row names, as a crash or an outage leaves behind."""

import logging
from datetime import datetime, timedelta
from typing import Any

from django.core.files.storage import default_storage
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder
from django.db.models import Min
from django.utils import timezone

from atlas_site.archives.stored_files import named_files
from labeling import jobs
from labeling.services.files import STORED_NAME
from labeling.services.integrity import DIGESTS

logger = logging.getLogger(__name__)

TASK = "sweep_orphans"
# A file is written before its row. No upload or job takes nearly this long between the two.
GRACE = timedelta(days=1)


def schedule_sweep() -> None:
    """Once a day, however many machines ask."""
    since = timezone.now() - GRACE
    if _database_made() < since and not jobs.Job.objects.filter(task=TASK, created_at__gt=since):
        jobs.enqueue(TASK, once=True)


def sweep_orphans() -> list[str]:
    """Deletes them, and gives their names.

    A file older than the database is kept. If the database is new, wrong, or restored from an
    old backup, such a file may be the only copy of someone's work.
    """
    storage: Any = default_storage
    first, last = _database_made(), timezone.now() - GRACE
    old = {name for name, written in storage.files() if first < written < last}
    # Rows are read after the listing, so none that was written meanwhile is missed.
    named = {file.name for file in named_files()}
    orphans = sorted(
        name
        for name in old
        if (own := name.removesuffix(DIGESTS)) not in named and STORED_NAME.fullmatch(own)
    )
    for name in orphans:
        storage.delete(name)
        logger.info("Removed %s, which no row names", name)
    return orphans


def _database_made() -> datetime:
    made: datetime = MigrationRecorder(connection).migration_qs.aggregate(at=Min("applied"))["at"]
    return made
