"""The viewer, the list, the downloads, the API and a submission say the same of a recording."""

import csv
import io
import zipfile

import pytest

from eutely.formats import read
from eutely.pipeline import train_tables
from labeling.models import Context, Recording, Run
from labeling.proofreading import edits, history, rerun
from labeling.services import runs
from labeling.services.names import annotation_of
from labeling.services.versions import store_version
from labeling.viewer.panels.question import questions
from tests.labeling.annotations import annotation_with
from tests.labeling.samples import CELLS, table_text

SHUFFLED = [*CELLS[5:], *CELLS[:5]]


def named(content):
    return [(row["name"], row["origin"]) for row in csv.DictReader(io.StringIO(content.decode()))]


def fresh(recording):
    return Recording.objects.get(pk=recording.pk)


def test_a_name_that_is_put_comes_out_everywhere(labeled, owner, api, signed_in):
    client, pages, address = api(owner), signed_in(owner), f"/api/v1/recordings/{labeled.pk}/"
    edits.accept_above(user=owner, recording=labeled, threshold=0.5)
    for roi, name in (("1", "fresh"), ("3", "cell1"), ("2", "cell1")):
        answer = client.put(f"{address}rois/{roi}/name/", {"name": name}, format="json")
        assert answer.json() == {"roi": roi, "name": name, "origin": "confirmed", "hint": ""}

    expected = [("fresh", "confirmed"), ("cell1", "confirmed")]
    expected += [(cell, "model") for cell in CELLS[2:]]
    archive = zipfile.ZipFile(io.BytesIO(pages.get("/recordings/labels.zip").getvalue()))
    tables = [client.get(address + name) for name in ("labels.csv", "named.csv", "napari.csv")]
    tables.append(pages.get(f"/viewer/recording/{labeled.pk}/names.csv"))
    for content in (archive.read("worm.labels.csv"), *(table.getvalue() for table in tables)):
        assert named(content) == expected

    Run.objects.update(summary_revision=None, confident_count=0)  # as an earlier release left it
    assert client.get(address).json()["run"]["confident_count"] == len(CELLS)


@pytest.mark.parametrize(("roi", "name", "status"), [("99", "cell0", 404), ("1", " ", 400)])
def test_a_name_that_cannot_be_put_changes_nothing(labeled, owner, api, roi, name, status):
    address = f"/api/v1/recordings/{labeled.pk}/rois/{roi}/name/"
    assert api(owner).put(address, {"name": name}, format="json").status_code == status
    assert not labeled.edits.exists()


def test_a_submission_holds_no_name_that_the_viewer_has_withdrawn(labeled, owner, api):
    edits.accept_above(user=owner, recording=labeled, threshold=0.5)
    labeled.names.filter(roi=4).update(cells=["cell9"])
    offered = api(owner).post(f"/api/v1/recordings/{labeled.pk}/submit/").json()
    table = api(owner).get(f"/api/v1/submissions/{offered['id']}/download/").getvalue()
    assert [name for name, _ in named(table)] == [*CELLS[:4], "", *CELLS[5:]]


def test_doubted_names_are_reported_until_answered_and_are_not_checked_again(
    organ, upload, run_jobs, owner, api, monkeypatch
):
    recording = upload(table_text(names=SHUFFLED))
    run_jobs()
    who = {"user": owner, "recording": fresh(recording)}

    def run():
        rerun.rerun(**who)
        return api(owner).get(f"/api/v1/recordings/{recording.pk}/").json()["run"]

    monkeypatch.delattr(runs, "implausible_names")
    first = run()
    assert "names-doubted" in first["warning_codes"]
    assert first["doubted_count"] == len(CELLS) - first["confident_count"] > len(CELLS) / 2
    doubt = annotation_of(who["recording"]).implausible[0]
    assert doubt.suggestion == CELLS[doubt.roi]
    edits.give_name(**who, roi=doubt.roi, name=doubt.name)
    assert run()["doubted_count"] == first["doubted_count"] - 1
    history.undo(**who)
    assert run()["doubted_count"] == first["doubted_count"]


def test_enter_accepts_an_rois_own_name_and_only_if_it_is_likelier_than_not():
    annotation = annotation_with([[0.6, 0.0], [0.4, 0.25], [0.0, 0.1]])
    assert annotation.names == ("cell0", "cell1", "")
    asked = questions(annotation)
    assert [(each["chance"], each["accepts"]) for each in asked] == [
        (0.6, True),
        (0.25, False),
        (0.9, True),
    ]
    assert [choice["name"] for choice in asked[1]["choices"]] == ["cell0", "", "cell1"]


def test_atlas_voxel_size_and_channels_change_and_the_answers_stay(
    organ, upload, run_jobs, owner, signed_in
):
    recording = upload(table_text(header="x,y,z,green,red,blue,name", scale=(4, 4, 1)))
    run_jobs()
    edits.give_name(user=owner, recording=recording, roi=0, name="mine")
    other = Context.objects.create(slug="other", name="Other", is_public=True)
    renamed = [cell.upper() for cell in CELLS]
    atlas = train_tables([read(table_text(seed, renamed).encode()) for seed in range(4)])
    other.current_version = store_version(other, atlas, source="file")
    other.save()

    client, address = signed_in(owner), f"/recordings/{recording.pk}/"
    form = {"context": "other", "voxel_size": "0.25, 0.25, 1", "version": 1}
    channels = annotation_of(recording).table.channels
    swap = {"red": "green", "green": "red"}
    form |= {f"channel-{at}": swap.get(name, name) for at, name in enumerate(channels)}
    assert client.post(address + "relabel/", form | {"channel-0": "x"}).status_code == 400
    assert fresh(recording).context == organ
    assert client.post(address + "relabel/", form).status_code == 302
    run_jobs()
    now, true = annotation_of(fresh(recording)), read(table_text().encode()).rois
    assert now.names == ("mine", *renamed[1:])
    assert now.rois.positions == pytest.approx(true.positions, abs=0.01)
    assert now.rois.columns["red"] == pytest.approx(true.columns["red"])


def test_only_methods_that_differ_are_offered_and_all_are_accepted(labeled, owner, signed_in):
    client, address = signed_in(owner), f"/recordings/{labeled.pk}/"
    page = client.get(address + "details/").content.decode()
    assert 'value="rigid"' in page
    assert 'value="affine"' not in page
    client.post(address + "relabel/", {"registration": "affine"})
    assert fresh(labeled).label_options == {"registration": "affine"}
