"""Whose name an ROI bears, in the tables that Eutely writes and after reading them again."""

import csv
import io

import numpy as np
import pytest

import eutely
from eutely.engine import Claim
from eutely.engine.simulate.draw import draw_animal
from eutely.formats import BadOption, plain_csv, read, read_names
from eutely.formats.naming.names import spell
from eutely.pipeline import Answer, annotate, builtin_atlas, exports, label_and_annotate
from tests.labeling.annotations import annotation_with, labeling_with
from tests.labeling.samples import CELLS, small_atlas, table_text

CHANCES = np.diag([0.2, 0.99, 0.95, 0.6, 0.1])
ANSWERS = {
    0: (Claim.sure("cell0"), "uploaded"),
    1: (Claim.sure("cell1"), "model"),
    4: (Claim("not_a_cell"), "confirmed"),
}


def rows(annotation, cutoff=0):
    return list(csv.DictReader(io.StringIO(exports.labels_table(annotation, cutoff).decode())))


def test_the_cutoff_drops_the_models_names_and_never_a_persons():
    table = rows(annotation_with(CHANCES, ANSWERS, atlas=small_atlas()), 0.9)
    assert [(row["name"], row["origin"], row["status"]) for row in table] == [
        ("cell0", "uploaded", "named"),
        ("cell1", "model", "accepted"),
        ("cell2", "model", "proposed"),
        ("", "", "below_cutoff"),
        ("", "confirmed", "not_a_cell"),
    ]
    assert table[3]["candidate_1"] == "cell3"


@pytest.mark.parametrize("cutoff", [-0.1, 90, float("nan")])
def test_a_cutoff_that_is_no_probability_is_refused(cutoff):
    with pytest.raises(BadOption, match="from 0 to 1"):
        rows(annotation_with(CHANCES), cutoff)


def test_names_are_written_before_there_is_an_atlas():
    table = rows(annotate(read(table_text().encode()), answers={0: Answer(Claim.sure("=1+1"))}))
    assert (table[0]["name"], table[0]["origin"], len(table)) == ("'=1+1", "confirmed", len(CELLS))


def test_a_run_from_before_an_answer_does_not_give_the_name_twice():
    table, before = read(table_text().encode()), labeling_with(np.eye(len(CELLS)))
    answers = {0: Answer(Claim.sure("cell1")), 1: Answer(Claim.sure("cell1"), "model")}
    annotation = annotate(table, small_atlas(), before, answers=answers)
    assert (annotation.holders("cell1"), annotation.withdrawn) == ([0], {1: "cell1"})


@pytest.mark.parametrize("typed", ["AVAL", "AVAL?", "AVA", "RMD", "AVAL/AVEL", "AVA-alt", "glia"])
def test_a_claim_is_spelled_so_that_it_reads_back(typed):
    (claim,) = read_names([typed], naming="celegans").claims
    assert read_names([spell(claim)], naming="celegans").claims == (claim,)


@pytest.fixture(scope="module")
def worm():
    return draw_animal(builtin_atlas(), seed=3, handedness="right", detection=1.0)


def table_of(worm, names):
    columns = dict(zip("xyz", worm.rois.positions.T, strict=True)) | dict(worm.rois.columns)
    return eutely.read(columns, names=names)


@pytest.fixture(scope="module")
def annotated(worm):
    typed = {"ASEL": "asel", "RID": "GLRDL", "ALA": "AVXQ", "AVAL": "AVA", "RIH": "artifact"}
    typed["RIS"] = "PVQL?"
    table = table_of(worm, [typed.get(name, "") for name in worm.sure_names])
    labeling = label_and_annotate(table, builtin_atlas(), handedness="right").labeling
    answers = {worm.sure_names.index("ASER"): Answer(Claim.sure("ASER"))}
    return annotate(table, builtin_atlas(), labeling, answers=answers)


def test_a_persons_name_comes_out_whether_or_not_the_atlas_has_it(worm, annotated):
    table = dict(zip(worm.sure_names, rows(annotated), strict=True))
    said = {cell: (row["name"], row["origin"], row["hint"]) for cell, row in table.items()}
    assert said["ASEL"] == ("ASEL", "uploaded", "")
    assert said["ASER"] == ("ASER", "confirmed", "")
    assert said["RID"] == ("GLRDL", "uploaded", "")
    assert said["ALA"] == ("AVXQ", "uploaded", "")
    assert said["RIS"] == ("PVQL?", "uploaded", "")
    assert said["AVAL"] == ("AVAL", "model", "AVA")
    assert said["RIH"] == ("", "uploaded", "not a cell")
    assert all(0 <= float(row["probability"]) <= 1 for row in table.values())


@pytest.mark.parametrize(
    "write", [exports.named_table, exports.napari_points, exports.vaa3d_markers]
)
def test_origins_survive_any_number_of_round_trips(annotated, write):
    again = annotated
    for _ in range(3):
        converted = plain_csv(read(write(again)))
        again = annotate(read(converted), annotated.atlas, annotated.labeling)
        assert (again.claims, again.names) == (annotated.claims, annotated.names)
        assert (again.origins, again.hints) == (annotated.origins, annotated.hints)


def test_the_table_with_names_reads_back_whole_and_without_a_warning(annotated):
    again = read(exports.named_table(annotated))
    assert (again.ids, again.notices) == (annotated.table.ids, ())
    np.testing.assert_allclose(again.rois.positions, annotated.rois.positions)
    np.testing.assert_allclose(again.rois.columns["red"], annotated.rois.columns["red"])


def test_shuffled_names_are_kept_but_doubted_and_true_ones_are_not(worm):
    true = label_and_annotate(table_of(worm, worm.sure_names), builtin_atlas())
    assert true.doubted.mean() < 0.03
    shuffled = np.random.default_rng(0).permutation(worm.sure_names).tolist()
    with pytest.warns(eutely.EutelyWarning):
        result = eutely.label(table_of(worm, shuffled), handedness="right")
    assert "names-doubted" in result.warning_codes
    assert (result.names, set(result.origins) - {""}) == (tuple(shuffled), {"uploaded"})
    assert result.annotation.confident.mean() < 0.2


def test_a_class_holds_where_the_run_picks_none_of_its_cells():
    ava = (Claim("partial", ("AVAL", "AVAR")), "confirmed")
    chances, cells = [[0.9, 0.1], [0.1, 0.9], [0.0, 0.0]], ("AVAL", "AVAR")
    annotation = annotation_with(chances, {0: ava, 2: ava}, cells)
    assert annotation.names == ("AVAL", "AVAR", "AVA")
    assert annotation.origins == ("model", "model", "confirmed")
    assert annotation.probabilities[2] == 1
