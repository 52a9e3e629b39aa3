"""Fitting the built-in atlases."""

import pytest

from eutely.engine.summary import accuracy_by_cell
from eutely.pipeline import BUILTINS, builtin_atlas
from eutely.pipeline.builtin.make_atlas import fit_builtin
from tests.fixtures.cases import hidden, without_hand
from tests.fixtures.worms import calibration_error, load_folder, top1

HEAD = BUILTINS["neuropal-head"]


def test_an_animal_with_swapped_sides_is_mended(tmp_path):
    rows = HEAD.example_path.with_stem("synthetic-head-named").read_text().splitlines()[:40]
    sided = [row.rsplit(",", 1)[1] for row in rows if row[:-1].endswith(tuple("ABCDE"))]
    (tmp_path / "a.csv").write_text("\n".join(rows))
    atlases = []
    for swapped in "01":
        (tmp_path / "index.csv").write_text(f"file,handedness,sides_swapped\na.csv,right,{swapped}")
        atlases.append(fit_builtin(HEAD, tmp_path))
    given, mended = atlases
    left = {cell for cell in sided if cell.endswith("L")}
    assert left and {cell[:-1] + "R" for cell in left} <= set(mended.cells)
    assert (given.calibration.mirrored_share, mended.calibration.mirrored_share) == (0.25, 0.75)


@pytest.mark.parametrize("name", BUILTINS)
def test_each_knows_its_accuracy_by_cell(name):
    atlas = builtin_atlas(name)
    cells = accuracy_by_cell(atlas)
    share = sum(each.right for each in cells) / sum(each.tested for each in cells)
    assert share == pytest.approx(atlas.accuracy, abs=0.15 if atlas.stages else 0.02)


def test_the_tail_s_accuracy_is_that_of_its_six_raw_tails():
    tested = {each.cell: each.tested for each in accuracy_by_cell(builtin_atlas("neuropal-tail"))}
    assert max(tested.values()) == 6
    assert all(tested[cell] for cell in ("AS10", "DA7", "VD11", "PHSO1L", "PHSO1R"))


def test_raw_tails_that_are_left_out_are_named_without_a_hand(shared_data, tmp_path):
    tails = load_folder("raw-tails", "left", "celegans")
    for tail in tails[2:]:
        (tmp_path / tail.path.name).write_bytes(tail.path.read_bytes())
    atlas = fit_builtin(BUILTINS["neuropal-tail"], shared_data / "tails", tmp_path)
    scores = [hidden(atlas, without_hand(tail)) for tail in tails[:2]]
    assert top1(scores) >= 0.93 and calibration_error(scores) <= 0.05
