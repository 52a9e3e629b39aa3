"""A release brings another built-in atlas. Small atlases stand where the shipped file is."""

from dataclasses import replace

import pytest

from curation.services import decisions
from eutely.engine import atlas_to_bytes
from eutely.pipeline import Builtin, atlases, update_atlas
from labeling.services import builtin
from tests.curation import animals
from tests.curation.conftest import Community


@pytest.fixture
def release(db, tmp_path, monkeypatch):
    path = tmp_path / "shipped.npz"
    monkeypatch.setattr(Builtin, "path", path)

    def start_with(atlas):
        path.write_bytes(atlas_to_bytes(replace(atlas, metadata={"credit": "Public data."})))
        atlases._shipped.cache_clear()
        return builtin.ensure_builtin_context()

    yield start_with
    atlases._shipped.cache_clear()


@pytest.fixture
def site(release, curator, contributor, run_jobs):
    return Community(release(animals.atlas()), curator, contributor, run_jobs)


def newer():
    return update_atlas(animals.atlas(), replace(animals.animal(50), weight=10.0))


def test_a_restart_publishes_nothing(release, site):
    site.contribute()
    release(animals.atlas())
    site.run("publish")
    assert site.context.versions.count() == 2


def test_a_newer_atlas_is_published_once_as_it_is(release, site):
    for _ in range(2):
        release(newer())
    site.run("publish")
    assert site.context.versions.count() == 2
    assert site.context.current_version.checksum == builtin.shipped_checksum()


def test_contributions_are_replayed_on_a_newer_atlas_and_rebuilds_start_from_it(
    release, curator, site
):
    submission = site.contribute(weight=0.5)
    release(newer())
    site.run("publish")
    assert site.atlas.recordings == 16.5 and site.weights == {submission.pk: 0.5}
    assert site.atlas.metadata["credit"] == "Public data. Recordings contributed by contributor."
    assert site.context.current_version.citation.startswith("The Eutely project, contributor (")
    decisions.retract(user=curator, submission=submission)
    site.run("publish")
    assert site.atlas.recordings == 16
