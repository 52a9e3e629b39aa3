import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import eutely
from atlas_site.cli import main
from eutely import pipeline
from eutely.engine import UnusableRecording
from eutely.engine.simulate.draw import draw_animal
from eutely.pipeline import BUILTINS, builtin_atlas, choose_atlas
from tests.eutely.pipeline.organs import CELLS, as_csv, organ
from tests.fixtures.hardships import mirrored

DOCS = Path(__file__).parents[3] / "docs"


def example(name):
    return eutely.read(BUILTINS[name].example_path)


def test_together_they_are_small_and_each_file_has_its_credit_licence_and_accuracy(capsys):
    assert sum(builtin.path.stat().st_size for builtin in BUILTINS.values()) < 10_000_000
    assert main(["atlases"]) == 0
    listed, manual = capsys.readouterr().out, (DOCS / "atlases.md").read_text(encoding="utf-8")
    for name, builtin in eutely.atlases().items():
        atlas = eutely.load_atlas(builtin.path)
        assert atlas.metadata["credit"] == builtin.credit
        assert atlas.metadata["licence"] == builtin.licence
        assert atlas.cells == eutely.load_atlas(name).cells
        assert f"{name}: " in listed and f"{atlas.accuracy:.0%}" in listed and name in manual
    assert BUILTINS["neuropal-tail"].licence == "CC-BY-NC-SA-4.0"


@pytest.mark.parametrize(
    ("name", "front", "back", "top", "bottom"),
    [
        ("neuropal-tail", "PVT", "PLML", "DVA", "PHAL"),
        ("glr1-head", "URYDL", "AVG", "URYDL", "URYVL"),
    ],
)
def test_anatomy_gives_the_axes_and_the_hand(name, front, back, top, bottom):
    atlas = builtin_atlas(name)
    axes, at = (
        pipeline.body_axes(atlas),
        dict(zip(atlas.cells, atlas.gaussian.mean[:, :3], strict=True)),
    )
    assert (at[front] - at[back]) @ axes.anterior > 0.9 * np.linalg.norm(at[front] - at[back])
    assert (at[top] - at[bottom]) @ axes.dorsal > 0
    animal = draw_animal(atlas, 1, handedness="right")
    assert pipeline.infer_handedness(animal) == "right"
    assert pipeline.infer_handedness(mirrored(animal)) == "left"


@pytest.mark.parametrize("name", BUILTINS)
def test_each_example_chooses_its_own_atlas_with_or_without_colour(name):
    table = example(name)
    for rois in (table.rois, table.rois.positions_only()):
        choice = choose_atlas(replace(table, rois=rois), handedness="right")
        assert (choice.name, choice.warnings) == (name, ()) and name in choice.reason


def test_a_part_of_a_head_with_as_many_rois_as_a_tail_chooses_the_head():
    rois = example("neuropal-head").rois
    front = np.argsort(rois.positions[:, 0])[:36]
    columns = dict(zip("xyz", rois.positions.T, strict=True)) | dict(rois.columns)
    choice = choose_atlas(eutely.read({key: values[front] for key, values in columns.items()}))
    assert choice.name == "neuropal-head" and choice.fits["neuropal-tail"] < 0.3


def test_a_copy_does_not_displace_an_atlas_but_a_better_one_does():
    tail, table = builtin_atlas("neuropal-tail"), example("neuropal-tail")
    assert choose_atlas(table, {"first": tail, "copy": replace(tail)}).name == "first"
    bare = eutely.engine.derive(tail, ("position",))
    assert choose_atlas(table, {"bare": bare, "coloured": tail}).name == "coloured"


def test_a_random_cloud_is_told_that_none_fits():
    cloud = np.random.default_rng(0).normal(size=(45, 3)) * [9, 2, 2]
    with pytest.warns(eutely.EutelyWarning):
        result = eutely.label(cloud, "auto")
    assert result.warning_codes[0] == "no-atlas-fits" and result.probabilities.max() < 0.5
    with pytest.raises(UnusableRecording, match="2D"):
        eutely.label(cloud[:, :2], "auto")


def test_a_handful_of_rois_is_not_given_an_atlas_without_a_warning():
    choice = choose_atlas(eutely.read(example("glr1-head").rois.positions[:7]))
    assert [warning.code for warning in choice.warnings] == ["atlas-guessed"]


def test_the_command_says_which_and_gives_what_that_atlas_gives(tmp_path, capsys):
    path = BUILTINS["neuropal-tail"].example_path
    for atlas in ("auto", "neuropal-tail"):
        assert main(["label", str(path), "--atlas", atlas, "--out", str(tmp_path / atlas)]) == 0
    assert capsys.readouterr().out.count("Chose neuropal-tail") == 1
    chosen, named = (
        (tmp_path / each / path.name).read_text() for each in ("auto", "neuropal-tail")
    )
    assert chosen == named and "PHAL" in chosen
    assert main(["label", str(path), "--atlas", "tail", "--out", str(tmp_path)]) == 1
    assert "neuropal-tail" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["auto", "glr1-head"])
def test_a_file_wins_over_a_name(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    eutely.save_atlas(builtin_atlas("neuropal-tail"), name)
    result = eutely.label(example("neuropal-tail"), name, handedness="right")
    assert result.choice is None and "PHAL" in result.cells


def test_the_manual_s_walk_through_gives_an_atlas_of_a_new_organ(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    unnamed = organ(3) | {"name": [""] * len(CELLS)}
    files = {f"named/{k}.csv": organ(k) for k in range(3)} | {"new/3.csv": unnamed}
    for name, columns in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(as_csv(columns))
    text = (DOCS / "new-organ.md").read_text(encoding="utf-8")
    train, label, train_again = (
        shlex.split(line) for line in re.findall(r"^eutely (.*)", text, re.M)
    )
    assert main(train) == main(label) == 0
    assert "accuracy: 100.0%" in capsys.readouterr().out
    rows = Path("labelled/3.csv").read_text(encoding="utf-8-sig").splitlines()
    assert [row.split(",")[1] for row in rows[1:]] == organ(3)["name"]
    Path("named/3.csv").write_bytes(as_csv(organ(3)))
    assert main(train_again) == 0 and eutely.load_atlas("better.npz").recordings == 4


@pytest.mark.parametrize("hand", ["right", "left"])
def test_a_labeling_after_a_choice_is_what_it_would_be_without_it(hand):
    table = example("neuropal-tail")
    alone = pipeline.label_table(table, builtin_atlas("neuropal-tail"), handedness=hand)
    choice = choose_atlas(table, handedness="right")
    after = pipeline.label_table(table, choice.atlas, handedness=hand)
    assert np.array_equal(alone.probabilities, after.probabilities)
    choose_atlas(table, handedness="right")
    names = ["PVT", *[""] * (len(table) - 1)]
    assert pipeline.label_table(table, choice.atlas, names=names, handedness=hand).names[0] == "PVT"
