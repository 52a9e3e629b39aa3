import io

import numpy as np
import pytest

from atlas_site.labs import services as labs
from labeling.exceptions import InvalidInput, NotFound, WrongState
from labeling.models import Recording
from labeling.movies.traces import add_traces
from labeling.proofreading import edits, history, sheet, wanted
from labeling.services.names import annotation_of
from tests.labeling.samples import CELLS, as_upload


def asked_about(client, recording):
    return {row["name"] for row in client.get(f"/api/v1/recordings/{recording.pk}/queue/").json()}


def test_a_choice_is_kept_for_the_lab_and_rules_its_queues(labeled, upload, run_jobs, owner, api):
    other, own = upload(), upload()
    run_jobs()
    lab, client = labs.create(user=owner, name="Worm room"), api(owner)
    Recording.objects.filter(pk__in=[labeled.pk, other.pk]).update(lab=lab)
    address = f"/api/v1/recordings/{labeled.pk}/wanted-cells/"
    assert client.put(address, {"names": ["CELL3", "cell1*"]}, format="json").status_code == 200
    meant = {"cell3", "cell1", "cell10", "cell11", "cell12", "cell13"}
    assert (asked_about(client, other), asked_about(client, own)) == (meant, set(CELLS))
    assert client.get(f"/api/v1/recordings/{other.pk}/").json()["run"]["open_count"] == len(meant)


def test_those_with_traces_are_the_rois_that_have_values(labeled, owner, api):
    values, file = np.random.default_rng(0).random((len(CELLS), 40)), io.BytesIO()
    values[3:] = np.nan
    np.save(file, values)
    add_traces(user=owner, recording=labeled, file=as_upload(file.getvalue(), "traces.npy"))
    wanted.choose_cells(user=owner, recording=labeled, traced=True)
    assert asked_about(api(owner), labeled) == set(CELLS[:3])


def test_a_misspelt_cell_or_a_stranger_changes_nothing(labeled, owner, outsider):
    with pytest.raises(InvalidInput, match="cel3"):
        wanted.choose_cells(user=owner, recording=labeled, names=["cell1", "cel3"])
    with pytest.raises(NotFound):
        wanted.choose_cells(user=outsider, recording=labeled, names=["cell1"])
    assert wanted.choice_of(labeled) == wanted.CellChoice()


def test_a_class_means_its_cells_and_no_others():
    assert wanted.cells_meant("ava", ["AVAL", "AVAR", "AVL"]) == ["AVAL", "AVAR"]
    assert wanted.cells_meant("AVL", ["AVAL", "AVL"]) == ["AVL"]


def test_the_sheet_confirms_only_names_that_still_stand_and_is_one_step(labeled, owner):
    who = {"user": owner, "recording": labeled}
    edits.give_name(**who, roi=5, name="cell0")
    edit = sheet.confirm_names(**who, names={"1": "cell0", "2": "cell1", "3": "cell2"})
    assert edit.summary == "Confirmed 2 names. Left out 1 that had changed meanwhile."
    assert annotation_of(labeled).by_people.nonzero()[0].tolist() == [1, 2, 5]
    history.undo(**who)
    assert annotation_of(labeled).by_people.nonzero()[0].tolist() == [5]
    with pytest.raises(WrongState, match="Look again"):
        sheet.confirm_names(**who, names={"1": "cell0"})
