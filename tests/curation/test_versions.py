import hashlib

import numpy as np
import pytest

from curation.models import Publication
from curation.services import decisions, publishing, versions
from eutely.engine import UnusableRecording, atlas_from_bytes
from labeling import jobs
from labeling.models import Recording
from labeling.services.loading import load_labeling
from tests.curation.animals import CELLS, PLACES, SHUFFLED, table


def test_the_first_acceptance_makes_version_1_and_labels_what_was_stored(api, owner, empty):
    stored = empty.upload(())
    assert stored.status == "stored"
    submission = empty.contribute(weight=0.5)
    run = Recording.objects.get(pk=stored.pk).current_run
    assert run.version.number == 1 and load_labeling(run).names == CELLS

    (version,) = api(owner).get(f"{empty.api}versions/").data["results"]
    data = api(owner).get(f"{empty.api}versions/1/download/").getvalue()
    assert hashlib.sha256(data).hexdigest() == version["checksum"]
    assert version["contributions"] == [
        {"submission": submission.pk, "contributor": "contributor", "weight": 0.5}
    ]
    assert version["address"].endswith("/contexts/organ/versions/1/")
    assert version["address"] in version["citation"]
    assert version["citation"].startswith("contributor (")
    atlas = atlas_from_bytes(data)
    assert "contributor" in atlas.metadata["credit"] and atlas.options.naming == "celegans"


def test_a_context_of_cell_types_learns_from_repeated_names(found):
    tissue, types = found(shared_names=True, features=["color"]), ["dark"] * 10 + ["pale"] * 8
    tissue.contribute(types)
    assert not tissue.report(types).flagged
    assert tissue.atlas.cells == ("dark", "pale") and tissue.atlas.options.shared_names


def test_tables_with_a_constant_z_make_a_flat_atlas(empty):
    flat = np.column_stack([PLACES[:, 0], PLACES[:, 1] + 3 * PLACES[:, 2]])
    for seed in range(2):
        lines = table(seed, places=flat).decode().splitlines()
        content = "\n".join([f"z,{lines[0]}", *(f"1,{line}" for line in lines[1:])])
        empty.decide(empty.submit(content=content.encode()))
        empty.run("publish")
    assert (empty.atlas.n_axes, empty.atlas.recordings) == (2, 2)


def test_retracting_gives_the_atlas_that_never_saw_it_and_old_versions_stay(curator, seeded):
    seeded.contribute()
    before, second = seeded.atlas, seeded.context.current_version
    bad = seeded.contribute(SHUFFLED)
    for _ in range(2):
        decisions.retract(user=curator, submission=bad)
    seeded.run("publish")
    assert seeded.context.current_version.number == 4
    assert seeded.atlas.gaussian.mean == pytest.approx(before.gaussian.mean, abs=1e-3)
    assert seeded.context.versions.get(number=2).checksum == second.checksum


def test_reweighting_rebuilds_with_the_new_weight(api, curator, seeded):
    first, second = seeded.contribute(), seeded.contribute()
    address = f"/api/v1/submissions/{first.pk}/reweight/"
    assert api(curator).post(address, {"weight": 0}).status_code == 400
    assert api(curator).post(address, {"weight": 0.25}).data["weight"] == 0.25
    seeded.run("publish")
    assert seeded.weights == {first.pk: 0.25, second.pk: 1} and seeded.atlas.recordings == 7.25


def test_retracting_the_only_contribution_leaves_no_atlas_until_the_next(curator, empty):
    decisions.retract(user=curator, submission=empty.contribute())
    empty.run("publish")
    assert empty.context.current_version is None and empty.upload().status == "stored"
    later = empty.contribute()
    assert empty.context.current_version.number == 2 and empty.weights == {later.pk: 1}


def test_corrected_names_replace_the_accepted_ones_even_if_the_recording_is_gone(seeded):
    first = seeded.contribute(CELLS[:-1])
    first.recording.names.create(roi=17, cells=["RID"], origin="confirmed")
    second = seeded.offer(first.recording)
    Recording.objects.all().delete()
    seeded.decide(second)
    seeded.run("publish")
    assert seeded.weights == {second.pk: 1} and seeded.atlas.recordings == 7


def test_an_older_version_is_held_as_current_until_the_newest_is_chosen(api, curator, seeded):
    def choose(number):
        assert api(curator).post(f"{seeded.api}versions/{number}/make-current/").data["is_current"]

    seeded.contribute()
    choose(1)
    seeded.contribute()
    assert seeded.context.current_version.number == 1
    choose(3)
    seeded.contribute()
    assert seeded.context.current_version.number == 4 and seeded.atlas.recordings == 9


def test_the_learning_curve_is_measured_before_training(api, signed_in, contributor, seeded):
    """An atlas that had seen the new name would get it right."""
    submission = seeded.contribute([*CELLS[:-1], "ALA"])
    (point,) = api(contributor).get(f"{seeded.api}learning-curve/").data["results"]
    assert (point["submission"], point["version"], point["recordings"]) == (submission.pk, 1, 6)
    assert point["accuracy"] == 17 / 18 and point["confidence"] > 0.9
    assert "accuracy 94%" in signed_in(contributor).get(seeded.page).text


@pytest.fixture
def failed(seeded, monkeypatch):
    def refuse(*_):
        raise UnusableRecording("It broke.")

    with monkeypatch.context() as patch:
        patch.setattr(publishing, "update_atlas", refuse)
        return seeded.contribute()


def test_a_failed_update_changes_nothing_holds_nobody_up_and_can_be_retried(
    api, signed_in, curator, seeded, failed
):
    assert seeded.context.current_version.number == 1
    assert "It broke." in signed_in(curator).get(f"{seeded.page}versions/").text
    assert "failed" in curator.notifications.get(topic="").text
    later = seeded.contribute()
    (update,) = api(curator).get(f"{seeded.api}publications/?state=failed").data["results"]
    for _ in range(2):
        assert (
            api(curator).post(f"{seeded.api}publications/{update['id']}/retry/").status_code == 202
        )
    seeded.run("publish")
    assert seeded.weights == {later.pk: 1, failed.pk: 1} and seeded.context.versions.count() == 3


def test_retrying_a_failed_update_cannot_bring_back_what_was_retracted(curator, seeded, failed):
    job = jobs.latest(f"publication:{Publication.objects.get().pk}")
    decisions.retract(user=curator, submission=failed)
    seeded.run("publish")
    jobs.retry(job)
    seeded.run("publish")
    assert seeded.weights == {} and not seeded.context.publications.filter(state="failed")


def test_a_rebuild_asked_for_twice_is_done_once(curator, seeded):
    for _ in range(2):
        versions.rebuild(user=curator, context=seeded.context)
    seeded.run("publish")
    assert seeded.context.versions.count() == 2
