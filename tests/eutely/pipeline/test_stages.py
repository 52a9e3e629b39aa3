"""Atlases of developing animals, on made-up embryos whose every name is known."""

import csv
import io
import pickle
import warnings
import zipfile
from dataclasses import replace

import numpy as np
import pytest

import eutely
from atlas_site.cli import main
from eutely import engine, formats, pipeline
from tests.eutely.pipeline.organs import as_csv
from tests.fixtures.development import CELLS, MOTHERS, embryo, frame_of, unnamed

PACES = {0: 1.0, 1: 1.15, 2: 0.9, 3: 1.0}


@pytest.fixture(scope="module")
def atlas():
    animals = [embryo(seed, pace=pace, first=10 * seed) for seed, pace in PACES.items()]
    return eutely.train(animals, stages=True, handedness="right")


def label(columns, atlas, **options):
    with warnings.catch_warnings(action="ignore", category=eutely.EutelyWarning):
        return eutely.label(columns, atlas, handedness="right", **options)


def has_two_generations(names):
    return any(set(engine.ancestors(name, MOTHERS)) & set(names) for name in names)


def test_an_animal_counts_once_and_its_frames_show_the_lineage(atlas):
    assert atlas.recordings == 4 == max(each.recordings for each in atlas.stages.atlases)
    assert set(atlas.cells) == set(CELLS) and dict(atlas.options.lineage) == MOTHERS
    assert (np.diff(atlas.stages.values) > 0).all() and atlas.accuracy > 0.9
    assert atlas.stages.cell_counts[[0, -1]] == pytest.approx([5, 20], abs=0.5)


@pytest.mark.parametrize("frame", [3, 6, 8, 12])
def test_one_frame_gets_its_stage_and_its_names(atlas, frame):
    still = frame_of(embryo(9), frame)
    result = label(unnamed(still), atlas)
    assert list(result.names) == still["name"]
    assert result.stage == pytest.approx(len(still["name"]), abs=2.5)
    assert result.cells == atlas.at(result.stage).cells


def test_a_mother_is_never_named_beside_her_daughter(atlas):
    # Each cell that divides is there twice over: as the mother, and as her daughters.
    early, late = (frame_of(embryo(9), frame) for frame in (7, 8))
    extra = [row for row, name in enumerate(early["name"]) if name not in late["name"]]
    both = {key: late[key] + [early[key][row] for row in extra] for key in late}
    names = label(unnamed(both), atlas).names
    assert has_two_generations(both["name"]) and not has_two_generations(names)
    assert sum(map(bool, names)) >= len(early["name"])


def test_the_class_is_the_mother_with_her_descendants(atlas):
    result = label(unnamed(frame_of(embryo(9), 8)), atlas)
    columns = pipeline.exports.labels_columns(result.annotation)
    for roi, name in enumerate(result.names):
        mother = MOTHERS.get(name, name)
        kin = [mother in (cell, *engine.ancestors(cell, MOTHERS)) for cell in result.cells]
        assert columns["class"][roi] == mother
        assert columns["p_class"][roi] == pytest.approx(min(result.probabilities[roi] @ kin, 1))


def test_the_commands_train_and_label_frame_by_frame(tmp_path, capsys):
    for seed in range(3):
        (tmp_path / f"{seed}.csv").write_bytes(as_csv(embryo(seed)))
    files, out = [str(tmp_path / f"{seed}.csv") for seed in range(3)], str(tmp_path / "a.npz")
    assert main(["train", *files, "--stages", "--handedness", "right", "--out", out]) == 0
    assert "stages, from about 5 cells to about 20 cells" in capsys.readouterr().out

    truth = {key: [*values, *values[:2]] for key, values in embryo(9).items()}
    truth["frame"][-2:] = [-1, -1]  # a first frame with too few ROIs
    truth["roi"] = [f"n{row}" for row in range(len(truth["x"]))]
    (tmp_path / "new.csv").write_bytes(as_csv(unnamed(truth)))
    command = ["label", str(tmp_path / "new.csv"), "--atlas", out, "--handedness", "right"]
    assert main([*command, "--out", str(tmp_path / "named"), "--export", "table"]) == 0
    assert "Frame -1: Too few ROIs" in capsys.readouterr().err
    text = (tmp_path / "named" / "new.csv").read_text(encoding="utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [(row["roi"], int(row["frame"])) for row in rows] == list(
        zip(truth["roi"], truth["frame"], strict=True)
    )
    assert (
        np.mean([row["name"] == name for row, name in zip(rows, truth["name"], strict=True)]) > 0.95
    )
    assert [row["name"] for row in rows[-2:]] == ["", ""]
    stages = [stage for _, stage in sorted({(int(r["frame"]), float(r["stage"])) for r in rows})]
    assert len(stages) == 14 and stages == sorted(stages) and stages[0] < 6 < 18 < stages[-1]
    again = formats.read(tmp_path / "named" / "new.named.csv").frame_by_frame()
    assert again.model_names == tuple(row["name"] for row in rows)


def test_tracked_rows_are_labelled_by_frame_only_with_a_staged_atlas(atlas):
    truth = embryo(9)
    tracked = unnamed(truth) | {"roi": [[*CELLS].index(name) for name in truth["name"]]}
    assert len(label(tracked, atlas).names) == len(truth["name"])
    plain = eutely.train([frame_of(embryo(seed), 12) for seed in range(2)], handedness="right")
    result = label(tracked, plain)
    assert len(result.names) == len(set(truth["name"])) and result.stage is result.frames is None


def test_a_name_holds_in_its_own_frame_and_only_that_frame_is_labelled_again(atlas):
    truth = embryo(9)
    table = eutely.read(unnamed(truth)).frame_by_frame()
    first = pipeline.label_table(table, atlas, handedness="right")
    row = truth["frame"].index(12)
    other = next(
        n
        for n, f in zip(truth["name"], truth["frame"], strict=True)
        if f == 12 and n != truth["name"][row]
    )
    names = [other if each == row else "" for each in range(len(table))]
    stored = engine.labeling_from_bytes(engine.labeling_to_bytes(first))
    assert np.array_equal(stored.probabilities, first.probabilities)
    second = pipeline.label_table(table, atlas, names=names, handedness="right", resume=stored)
    same = [a.labeling is b.labeling for a, b in zip(stored.frames, second.frames, strict=True)]
    assert same == [True] * 12 + [False]
    answers = {row: pipeline.Answer(engine.Claim.sure(other))}
    annotation = pipeline.annotate(table, atlas, second, answers=answers)
    assert annotation.names[row] == other and annotation.names.count(other) == truth["name"].count(
        other
    )


def test_an_update_counts_once_and_adds_the_stages_that_are_new():
    young = eutely.train([embryo(k, range(7)) for k in range(2)], stages=True, handedness="right")
    whole = eutely.read(embryo(2)).frame_by_frame()
    grown = pipeline.update_atlas(young, pipeline.animal_from(whole, handedness="right"))
    assert (grown.recordings, grown.at(8).recordings, grown.at(20).recordings) == (3, 3, 1)
    assert dict(grown.options.lineage) == MOTHERS and len(young.cells) < len(grown.cells)
    still = frame_of(embryo(9), 12)
    reopened = engine.atlas_from_bytes(engine.atlas_to_bytes(grown))
    assert list(label(unnamed(still), reopened).names) == still["name"]


def test_single_frames_of_different_ages_make_an_atlas_too():
    stills = [frame_of(embryo(seed), frame) for seed in range(3) for frame in (6, 12)]
    atlas = eutely.train(stills, stages=True, handedness="right")
    for frame in (6, 12):
        still = frame_of(embryo(9), frame)
        assert list(label(unnamed(still), atlas).names) == still["name"]


@pytest.mark.parametrize("are_sisters", [True, False])
def test_exchanged_branches_are_reported_and_mended_if_they_are_sisters(are_sisters):
    branches = {"p": "s", "s": "p"}
    for name, mother in MOTHERS.items():
        if mother in branches:
            sisters, cousins = (
                [c for c in MOTHERS if MOTHERS[c] == m] for m in (mother, branches[mother])
            )
            branches[name] = cousins[sisters.index(name)]
    animals = [embryo(seed) for seed in range(5)]
    animals[2]["name"] = [branches.get(name, name) for name in animals[2]["name"]]
    tables = [eutely.read(each).frame_by_frame() for each in animals]
    if not are_sisters:
        with pytest.warns(eutely.EutelyWarning, match="Recording 3 looks misnamed"):
            eutely.train(tables, stages=True, handedness="right")
    lineage = (("p", "zygote"), ("s", "zygote")) if are_sisters else ()
    options = engine.TrainOptions(staged=True, lineage=lineage)
    atlas = pipeline.train_tables(tables, options, handedness="right")
    assert atlas.recordings == 4 + are_sisters and list(pipeline.misnamed(atlas, tables)) == [2]
    still = frame_of(embryo(2), 12)
    assert list(label(unnamed(still), atlas).names) == still["name"]


def test_the_file_keeps_the_stages_and_damage_is_refused(atlas):
    data = engine.atlas_to_bytes(atlas)
    assert engine.atlas_to_bytes(engine.atlas_from_bytes(data)) == data
    assert pickle.loads(pickle.dumps(atlas)).at(10).cells == atlas.at(10).cells
    backwards = replace(atlas, stages=replace(atlas.stages, times=atlas.stages.times[::-1]))
    with pytest.raises(engine.UnreadableAtlas, match="not in order"):
        engine.atlas_from_bytes(engine.atlas_to_bytes(backwards))
    with pytest.raises(engine.ImpossibleRequest, match="cell types"):
        eutely.train([embryo(0)], stages=True, cell_types=True)


@pytest.mark.parametrize(
    ("cell", "line"),
    [
        ("ABalp", ["ABal", "ABa", "AB", "P0"]),
        ("Ea", ["E", "EMS", "P1", "P0"]),
        ("Z3", ["P4", "P3", "P2", "P1", "P0"]),
        ("a4.0005*", ["a3.0003*", "a2.0002*", "a1.0001*"]),
        ("B3.12", ["B2.6", "B1.3"]),
        ("AVAL", []),
    ],
)
def test_names_give_the_lineage(cell, line):
    assert engine.ancestors(cell, formats.lineage_of([cell])) == line


def test_acetree_s_archive_and_starrynite_s_table_give_the_same_rows():
    truth = embryo(0, range(1, 6))
    truth["name"][0] = "Nuc12"
    rows = sorted(zip(*truth.values(), strict=True))
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("nuclei/t006-nuclei", "")
        for frame in range(5, 0, -1):
            own = [f"1, -1, -1, -1, {x}, {y}, {z}, 17, {n}" for f, x, y, z, n in rows if f == frame]
            lines = enumerate([*own, "0, -1, -1, -1, 1, 2, 3.0, 15, "], start=1)
            text = "".join(f"{k}, {line}, 5000, 0, 0, 0, , 0, \n" for k, line in lines)
            archive.writestr(f"nuclei/t{frame:03}-nuclei", text)
    table = "cellTime,cell,time,none,global,local,blot,cross,z,x,y,size,gweight\n" + "".join(
        f"{n}:{f},{n},{f},1,2,3,4,5,{z},{x},{y},17,900\n" for f, x, y, z, n in rows
    )
    for data in (stream.getvalue(), table.encode()):
        read = formats.read(io.BytesIO(data), formats.ReadOptions((1, 1, 2))).frame_by_frame()
        assert read.frames.tolist() == [row[0] for row in rows]
        assert read.names == tuple(row[4].replace("Nuc12", "") for row in rows)
        assert np.allclose(read.rois.positions, [(x, y, 2 * z) for _, x, y, z, _ in rows])


def test_the_built_in_embryo_has_its_axes_and_names_a_real_one(shared_data):
    atlas = pipeline.builtin_atlas("celegans-embryo")
    axes, early = pipeline.body_axes(atlas), atlas.at(8)
    at = dict(zip(early.cells, early.gaussian.mean, strict=True))
    assert (at["ABal"] - at["P3"]) @ axes.anterior > 20 and (at["C"] - at["E"]) @ axes.dorsal > 5
    assert (at["ABpl"] - at["ABpr"]) @ axes.left > 5 and axes.handedness == "right"
    still = formats.read(shared_data / "embryos" / "murray3.csv").movie.still(24)
    assert pipeline.label_table(still, atlas, names=()).names == still.names
