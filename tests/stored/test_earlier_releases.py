"""What any release stored, this one opens. See make.py."""

import hashlib
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from atlas_site.archives.contexts import import_context
from atlas_site.cli import main as eutely
from tests.eutely.pipeline.organs import as_csv
from tests.fixtures.development import embryo, frame_of, unnamed
from tests.lab import CELLS, InProcess, Lab, names_in, table
from tests.live import LiveSite
from tests.stored.make import SLUG, rows_at

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/expected.json"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def expected(release):
    return json.loads((release / "expected.json").read_text())


def checksums(lab):
    return [hashlib.sha256(lab.atlas(v["number"])).hexdigest() for v in lab.versions()]


def test_there_is_a_stored_release():
    assert RELEASES


def test_its_atlas_file_labels(release, tmp_path):
    (tmp_path / "animal.csv").write_bytes(table(9, named=False))
    options = ["--atlas", release / "atlas.npz", "--out", tmp_path / "out", "--handedness", "right"]
    assert eutely(["label", *map(str, [tmp_path / "animal.csv", *options])]) == 0
    assert names_in((tmp_path / "out" / "animal.csv").read_bytes()) == CELLS


@pytest.mark.parametrize("path", sorted(Path(__file__).parent.glob("*/staged-atlas.npz")))
def test_its_staged_atlas_labels(path, tmp_path):
    frame = frame_of(embryo(9), 12)
    (tmp_path / "frame.csv").write_bytes(as_csv(unnamed(frame)))
    options = ["--atlas", path, "--out", tmp_path / "out", "--handedness", "right"]
    assert eutely(["label", *map(str, [tmp_path / "frame.csv", *options])]) == 0
    assert names_in((tmp_path / "out" / "frame.csv").read_bytes()) == frame["name"]


def rows_in(folder):
    """Jobs and workers come and go."""
    with closing(sqlite3.connect(folder / "site.sqlite3")) as database:
        database.row_factory = sqlite3.Row
        tables = [
            row[0] for row in database.execute("SELECT name FROM sqlite_master WHERE type='table'")
        ]
        return {
            table: [dict(row) for row in database.execute(f"SELECT * FROM {table} ORDER BY rowid")]
            for table in tables
            if table.startswith(("auth_user", "curation", "labeling"))
            if not table.endswith(("job", "worker"))
        }


def skip_an_roi(folder, recording):
    """As a release before labs stored an edit."""
    with closing(sqlite3.connect(folder / "site.sqlite3")) as database, database:
        database.execute("UPDATE labeling_recording SET skipped = '[0]' WHERE id = ?", [recording])
        database.execute(
            "INSERT INTO labeling_edit (recording_id, action, summary, roi, before, created_at) "
            "VALUES (?, 'skip', 'Skipped ROI 1.', 0, ?, '2025-01-01 12:00:00')",
            [recording, json.dumps({"names": {}, "fields": {"skipped": []}})],
        )


def test_its_data_folder_opens_whole_shares_nothing_and_goes_on_learning(
    release, expected, tmp_path
):
    shutil.unpack_archive(release / "data-folder.zip", tmp_path / "site")
    if before_labs := release.name in ("0.1.0", "0.2.0"):
        skip_an_roi(tmp_path / "site", expected["recording"])
    stored, files = rows_in(tmp_path / "site"), list((tmp_path / "site" / "files").rglob("*"))
    with LiveSite(tmp_path / "site", workers=1) as site:
        upgraded = rows_in(tmp_path / "site")
        for name, rows in stored.items():
            for old, new in zip(rows, upgraded[name][: len(rows)], strict=True):
                assert {column: new[column] for column in old} == old, name
        assert all(path.exists() for path in files)
        for shared in ("labeling_lab", "labeling_sharelink"):
            assert len(upgraded[shared]) == len(stored.get(shared, ()))
        assert site.add_user("newcomer", admin=True).api.get("recordings/").json()["count"] == 0

        api, address = site.api_of("owner"), f"recordings/{expected['recording']}/"
        if before_labs:
            assert api.get(f"{address}edits/").json()["results"][0]["author"] == "owner"
            assert api.post(f"{address}undo/").json()["summary"] == "Skipped ROI 1."
        lab = Lab(api, SLUG)
        for path, rows in expected.get("downloads", {}).items():
            for old, new in zip(rows, rows_at(lab, path), strict=True):
                assert old.items() <= new.items(), path
        assert checksums(lab) == expected["checksums"]
        assert lab.names(expected["recording"]) == expected["names"]
        lab.accept(expected["undecided"])
        assert lab.wait_for_versions(4)[-1]["total_weight"] == 4


def test_its_backup_restores(release, expected, tmp_path):
    site = LiveSite(tmp_path / "site")
    result = site.run("restore", release / "backup.zip")
    assert result.returncode == 0, result.stderr
    stored = {hashlib.sha256(p.read_bytes()).hexdigest() for p in site.data_dir.rglob("*.npz")}
    assert stored >= set(expected["checksums"])


def test_its_context_export_imports(release, expected, owner, api, run_jobs):
    import_context(release / "context.zip", owner=owner)
    lab = Lab(InProcess(api(owner), run_jobs), SLUG)
    assert checksums(lab) == expected["checksums"]
    lab.accept(lab.submit(8))
    assert lab.versions()[-1]["total_weight"] == 4
