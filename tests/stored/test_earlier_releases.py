"""What any release stored, this one opens. See make.py."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest

from atlas_site.archives.contexts import import_context
from atlas_site.cli import main as eutely
from tests.lab import CELLS, InProcess, Lab, names_in, table
from tests.live import LiveSite
from tests.stored.make import SLUG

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


def test_its_data_folder_serves_and_goes_on_learning(release, expected, tmp_path):
    shutil.unpack_archive(release / "data-folder.zip", tmp_path / "site")
    with LiveSite(tmp_path / "site", workers=1) as site:
        lab = Lab(site.api_of("owner"), SLUG)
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
