import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import eutely
from eutely.pipeline import workflow
from tests.eutely.pipeline.organs import organ

pytestmark = pytest.mark.filterwarnings("ignore::eutely.EutelyWarning")
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def atlas():
    frames = [pd.DataFrame(organ(seed)) for seed in range(4)]
    return eutely.train(frames, model="cmv", handedness="right")


def test_a_data_frame_is_labelled_through_a_saved_atlas(atlas, tmp_path):
    eutely.save_atlas(atlas, tmp_path / "organ.npz")
    frame = pd.DataFrame(organ(9))
    result = eutely.label(frame.drop(columns="name"), tmp_path / "organ.npz", handedness="right")
    assert list(result.names) == list(frame["name"])
    result.to_csv(tmp_path / "labels.csv")
    written = pd.read_csv(tmp_path / "labels.csv", dtype={"roi": str})
    pd.testing.assert_frame_equal(result.to_frame(), written, atol=1e-6, check_dtype=False)


def test_an_array_is_labelled_with_a_warning_about_what_it_lacks(atlas):
    columns = organ(8)
    positions = np.column_stack([columns[axis] for axis in "xyz"])
    with pytest.warns(eutely.EutelyWarning, match="color"):
        result = eutely.label(positions, atlas, handedness="right")
    assert list(result.names) == columns["name"]
    np.testing.assert_array_equal(result.table.rois.positions, positions)


def test_missing_values_in_a_frame_are_missing():
    frame = pd.DataFrame(organ(0)).convert_dtypes()
    frame.loc[0, ["name", "intensity"]] = pd.NA
    table = eutely.read(frame)
    assert table.names[0] == ""
    assert np.isnan(table.rois.columns["intensity"][0])
    assert eutely.read(np.eye(4, 3), names=["a", None, np.nan, "d"]).names == ("a", "", "", "d")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: eutely.read(np.zeros((3, 20))), r"\(3, 20\)"),
        (lambda: eutely.read(np.eye(4, 3), names=["a"]), "one length"),
        (lambda: eutely.read({"a": [1], "b": [2]}), "no x or y column"),
        (lambda: eutely.read(42), "cannot be read"),
        (lambda: eutely.label(organ(0), handedness="up"), "right, left or unknown"),
        (lambda: eutely.train([organ(0)], weights=[1, 2]), "one weight for each"),
        (lambda: eutely.train([organ(0)], model="best"), "uv, cmv, fmv"),
    ],
)
def test_mistakes_are_refused_with_the_reason(call, message):
    with pytest.raises(eutely.EutelyError, match=message):
        call()


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.S
    ):
        exec(block, names)
    assert sum(map(bool, names["head"].names)) > 100
    assert list(names["result"].names) == names["cells"]


FUNCTIONS = [name for name in eutely.__all__ if inspect.isfunction(getattr(eutely, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_documents_itself_with_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = getattr(eutely, name)
    text, signature = inspect.getdoc(function), inspect.signature(function)
    section = text.partition("Parameters\n----------\n")[2].split("\n\n")[0]
    documented = re.findall(r"\w+", " ".join(re.findall(r"(?m)^\S.*", section)))
    assert sorted(documented) == sorted(signature.parameters)
    assert ("Returns\n" in text) == (signature.return_annotation is not None)
    example = doctest.DocTestParser().get_doctest(text, {"eutely": eutely, "np": np}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert attempted and not failed


def test_the_list_of_commands_loads_no_library():
    script = "import atlas_site.cli as c, sys; print(c._parser([]).format_help(), *sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=ROOT).split()
    assert {"label", "serve", "export-context"} <= {*words}
    assert not {"numpy", "django", "inputs"} & {*words}


def test_label_takes_the_commands_columns_and_features(atlas):
    columns = organ(9)
    names, columns["across"] = columns.pop("name"), columns.pop("x")
    result = eutely.label(
        columns, atlas, handedness="right", columns={"across": "x"}, features=["position"]
    )
    assert list(result.names) == names
    assert result.annotation.atlas.features == ("position",) != atlas.features


def test_a_batch_shares_the_hand_that_most_of_it_has_and_warns_of_the_odd_one():
    right, left = eutely.example(), eutely.example("synthetic-head-left-handed.csv")
    results = eutely.label_batch([right, right, left, right, right])
    assert ["hand-dissents" in each.warning_codes for each in results] == [0, 0, 1, 0, 0]
    assert results[2].names == eutely.label(left, handedness="right").names
    with pytest.raises(eutely.EutelyError, match="label_batch"):
        eutely.label(right, handedness="shared")


def test_a_stack_with_a_negative_z_step_votes_for_the_other_hand_and_is_given_it():
    run = eutely.label(eutely.example()).labeling
    votes = [workflow.Vote.of(run, SimpleNamespace(z_reversed=True))] * 3
    shared, hands = workflow.share_hand(votes)
    assert shared.handedness == "left"
    assert {(hand.handedness, hand.usual_handedness) for hand in hands} == {("right", "left")}
