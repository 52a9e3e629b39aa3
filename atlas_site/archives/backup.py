"""A whole site in one file, taken while it serves, and restorable onto any database and storage.

Rows are stored with the migrations that shaped them. A restore builds that schema, loads them, and
only then migrates on, so every later release can restore an earlier one's backup.
"""

import itertools
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from django.core.files import File
from django.core.files.storage import default_storage
from django.core.management.color import no_style
from django.db import connection, models, transaction
from django.db.migrations.exceptions import NodeNotFoundError
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

from atlas_site.archives import container
from atlas_site.archives.container import UnusableArchive
from atlas_site.archives.stored_files import NamedFile, files_in

KIND = "site backup"
APPS = ("account", "atlas_site", "auth", "curation", "labeling", "socialaccount")
# Made anew by every site. Eutely has roles of its own, and no use for Django's permissions.
NOT_KEPT = ("auth.group", "auth.permission", "labeling.hold", "labeling.worker")
# Each round copies only what the last one lacked, so two are nearly always enough.
MOST_ROUNDS = 20
ROWS_PER_INSERT = 500

Migration = tuple[str, str]


@dataclass(frozen=True)
class Summary:
    rows: int
    files: int
    faults: tuple[str, ...] = ()


def back_up(path: Path) -> Summary:
    loader = MigrationLoader(connection)
    migrations = _last_applied(loader)
    if not migrations:
        raise UnusableArchive("There is no site here to back up. Check EUTELY_DATA_DIR.")
    tables = _tables(loader, migrations)
    with (
        container.writing(path) as writer,
        tempfile.TemporaryDirectory(dir=path.parent, prefix=".eutely-") as folder,
    ):
        for _ in range(MOST_ROUNDS):
            rows, files = _dump(tables, Path(folder))
            # Stored files never change, but one may be deleted before it is copied. The newest
            # are the likeliest to go, so they are first; if one went, the rows are read again.
            absent = [file for file in reversed(files) if not writer.add_stored_file(file.name)]
            if all(file.is_still_named() for file in absent):
                break
        else:
            raise UnusableArchive("Files kept being deleted during the backup. Run it again.")
        for table in tables:
            writer.archive.write(Path(folder) / table, f"tables/{table}.jsonl")
        copied = [file for file in files if file.name in writer.checksums]
        writer.add_manifest(
            KIND,
            created_at=timezone.now().isoformat(),
            migrations=migrations,
            tables=list(tables),
            files=sorted({file.name for file in copied}),
        )
    faults = [f"{file} is missing" for file in absent] + [
        f"{file} does not match its checksum"
        for file in copied
        if writer.checksums[file.name] != file.checksum
    ]
    return Summary(rows, len(copied), tuple(faults))


def restore(path: Path) -> Summary:
    with container.reading(path, KIND) as reader:
        _require_empty_site()
        executor = MigrationExecutor(connection)
        migrations = [(app, name) for app, name in reader.manifest["migrations"]]
        try:
            plan = executor.migration_plan(migrations)
        except (NodeNotFoundError, KeyError) as error:
            raise UnusableArchive(
                f"{path} comes from a later release. Upgrade Eutely first."
            ) from error
        # Files first: until the rows commit the site is empty, and a restore can start again.
        for name in reader.manifest["files"]:
            default_storage.delete(name)
            with reader.archive.open(f"files/{name}") as stream:
                default_storage.save(name, File(stream, name))
        executor.migrate(migrations, plan=plan)
        rows = _load(reader, _tables(executor.loader, migrations))
        return Summary(rows, len(reader.manifest["files"]))


def _last_applied(loader: MigrationLoader) -> list[Migration]:
    applied = {key for key in loader.applied_migrations or () if key[0] in APPS}
    graph = loader.graph.node_map
    return sorted(
        key
        for key in applied & graph.keys()
        if not any(child.key in applied and child.key[0] == key[0] for child in graph[key].children)
    )


def _tables(loader: MigrationLoader, migrations: list[Migration]) -> dict[str, type[models.Model]]:
    """The models as those migrations left them."""
    if not migrations:
        return {}
    return {
        model._meta.label_lower: model
        for model in loader.graph.make_state(nodes=migrations).apps.get_models()
        if model._meta.app_label in APPS and model._meta.label_lower not in NOT_KEPT
    }


def _dump(tables: dict[str, type[models.Model]], folder: Path) -> tuple[int, list[NamedFile]]:
    count, files = 0, list[NamedFile]()
    with container.snapshot():
        for table, model in tables.items():
            with (folder / table).open("w", encoding="utf-8") as lines:
                for row in model._base_manager.order_by("pk").values().iterator():
                    lines.write(container.as_line(row))
                    files += files_in(model, row)
                    count += 1
    return count, files


def _require_empty_site() -> None:
    loader = MigrationLoader(connection)
    tables = _tables(loader, _last_applied(loader))
    if any(model._base_manager.exists() for model in tables.values()):
        raise UnusableArchive(
            "This site holds data, and a restore never overwrites any. Point EUTELY_DATA_DIR at an "
            "empty folder, or EUTELY_DATABASE_URL at an empty database, and restore before serving."
        )


@transaction.atomic
def _load(reader: container.Reader, tables: dict[str, type[models.Model]]) -> int:
    """Foreign keys are checked at the commit, so the order of tables does not matter."""
    count = 0
    for table in reader.manifest["tables"]:
        model = tables[table]
        for field in model._meta.concrete_fields:
            if isinstance(field, models.DateField):  # on a throwaway copy of the model
                field.auto_now = field.auto_now_add = False
        for batch in _batches(container.as_instance(model, row) for row in reader.rows(table)):
            count += len(model._base_manager.bulk_create(batch))
    tables["labeling.job"]._base_manager.filter(state="running").update(state="queued")
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), list(tables.values())):
            cursor.execute(statement)
    return count


def _batches(instances: Iterator[Any]) -> Iterator[list[Any]]:
    while batch := list(itertools.islice(instances, ROWS_PER_INSERT)):
        yield batch
