from dataclasses import replace

import numpy as np
import pytest
import tifffile

from eutely import formats, images, pipeline
from eutely.engine import code_of
from eutely.formats import ReadOptions, Table, UnreadableFile
from eutely.pipeline.builtin.make_examples import FOLDER
from tests.fixtures import stacks

CENTRES = np.array([[5.2, 5.2, 4], [14.8, 6.4, 9], [25.2, 18, 10], [8.4, 17.2, 6], [20, 12, 3]])
COLOURS = np.array([[900, 0, 0], [0, 500, 200], [300, 300, 300], [0, 0, 700], [100, 800, 0]])
DYES = ("mTagBFP2", "CyOFP1", "mNeptune2.5")


@pytest.fixture(scope="module")
def head():
    table = formats.read(FOLDER / "synthetic-head-named.csv")
    return table, images.render(table.rois, images.Optics((0.5, 0.5, 1.5), granules=15))


def named(detected, truth):
    """The stack's nuclei in the end, and the share of the cells that were found and named."""
    done = []
    detected, labeling = pipeline.label_stack(
        detected, pipeline.builtin_atlas(), handedness="right", progress=lambda *at: done.append(at)
    )
    assert done == sorted(done) and done[-1][0] == done[-1][1]
    assert "columns-ignored" not in labeling.warning_codes
    found, true = images.match_marks(detected.table.rois.positions, truth.rois.positions, 2)
    return detected, np.sum(np.array(labeling.names)[found] == np.array(truth.names)[true]) / len(
        truth
    )


def test_the_fit_tells_the_colours_from_white_where_the_file_does_not(head, tmp_path):
    truth, image = head
    path = stacks.write_ome(tmp_path / "a.tif", image.data[[0, 3, 1, 2]], image.voxel_size)
    detected, share = named(pipeline.read_recording(path), truth)
    assert detected.roles == ("red", "white", "green", "blue")
    assert [*map(code_of, detected.table.notices)] == ["channels-guessed"]
    assert share > 0.75


@pytest.mark.parametrize(
    "names",
    [("mCherry", "mNeptune2.5", "CyOFP1", "mTagBFP2"), ("640", "638", "642", "647")],
    ids=["a poor reading", "none"],
)
def test_dyes_and_lasers_are_overruled_by_the_fit_but_a_person_is_not(head, tmp_path, names):
    truth, image = head
    path = stacks.write_ome(tmp_path / "a.tif", image.data[[0, 3, 1, 2]], image.voxel_size, names)
    detected, share = named(pipeline.read_recording(path), truth)
    assert detected.roles == ("red", "white", "green", "blue") and share > 0.75
    assert "1=red, 3=green, 4=blue" in detected.table.notices[-1]
    if "mCherry" in names:
        said = ReadOptions(channels={"2": "red", "3": "green", "4": "blue"})
        assert named(pipeline.read_recording(path, said), truth)[0].roles[1] == "red"


def test_the_fit_also_tells_the_colours_of_points(head, tmp_path):
    truth, image = head
    path = stacks.write_ome(tmp_path / "a.tif", image.data[[3, 0, 1, 2]], image.voxel_size)
    np.savetxt(tmp_path / "a.csv", truth.rois.positions, "%g", ",", header="x,y,z", comments="")
    opened = pipeline.read_recording(tmp_path / "a.csv", image=path)
    opened, annotation = pipeline.label_recording(
        opened, pipeline.builtin_atlas(), handedness="right"
    )
    assert opened.roles == ("white", "red", "green", "blue")
    assert np.mean(np.array(annotation.names) == np.array(truth.names)) > 0.8


def test_a_second_look_takes_up_cells_that_the_threshold_left_out_and_no_granules(head, tmp_path):
    truth, image = head
    path = stacks.write_ome(tmp_path / "a.tif", image.data, image.voxel_size, images.ROLES)
    detected = pipeline.read_recording(path)
    cells, _ = images.match_marks(detected.candidates.positions, truth.rois.positions, 1)
    withheld, false = cells[::10], np.setdiff1d(np.arange(len(detected.kept)), cells)
    kept = np.isin(np.arange(len(detected.kept)), np.setdiff1d(cells, withheld))
    after, _ = named(replace(detected, kept=kept), truth)
    assert after.kept[withheld].mean() > 0.7 > 0.4 > after.kept[false].mean()


@pytest.mark.parametrize(
    "writer", [stacks.write_ome, stacks.write_zarr, stacks.write_mat, stacks.write_nwb]
)
@pytest.mark.parametrize("channels", [slice(None), slice(1)])
def test_any_stack_is_told_from_a_table_and_detected(tmp_path, writer, channels):
    data = stacks.glowing(CENTRES, (COLOURS + 300)[:, channels] * 8, noise=15)
    detected = pipeline.read_recording(writer(tmp_path / "a.file", data))
    assert images.agreement(detected.table.rois.positions, CENTRES, 0.2).f1 == 1


@pytest.mark.parametrize(
    ("header", "scale", "first"),
    [
        ("x,y,z", (1, 1, 1), 0),
        ("x,y,z", stacks.VOXEL, 0),
        ("X [px],Y [px],Z [px]", stacks.VOXEL, 0),
        ("X,Y,Slice", (1, 1, 2), 1),
        ("X,Y,Slice", (0.4, 0.4, 2), 1),
    ],
)
def test_points_get_their_colours_and_scale_from_their_stack(tmp_path, header, scale, first):
    voxel = (0.4, 0.4, max(scale[2], 1))
    centres = CENTRES * [1, 1, voxel[2]]
    data = stacks.glowing(centres, COLOURS, voxel=voxel)
    image = stacks.write_ome(tmp_path / "a.tif", data, voxel, DYES)
    np.savetxt(
        tmp_path / "a.csv", centres / scale + [0, 0, first], "%g", ",", header=header, comments=""
    )
    table = pipeline.read_recording(tmp_path / "a.csv", image=image).table
    assert images.places_in(table) == pytest.approx(centres)
    measured = np.column_stack([table.rois.columns[c] for c in ("blue", "green", "red")]) - 100
    assert measured / measured.max() == pytest.approx(COLOURS / COLOURS.max(), abs=0.03)
    assert not table.ask_voxel_size and "points-off-nuclei" not in map(code_of, table.notices)


def test_points_of_another_stack_are_doubted_or_refused(tmp_path):
    image = stacks.write_ome(tmp_path / "a.tif", stacks.glowing(CENTRES, COLOURS))

    def read(points):
        text = "x [um],y [um],z [um]\n" + "\n".join(",".join(map(str, each)) for each in points)
        return pipeline.read_recording(text.encode(), image=image).table

    assert "points-off-nuclei" in map(code_of, read(CENTRES + [4, 3, 0]).notices)
    with pytest.raises(UnreadableFile, match="5 of the 5 ROIs lie outside"):
        read(CENTRES + 100)


@pytest.mark.parametrize("writer", [stacks.write_ome, stacks.write_mat])
def test_a_label_image_stays_one_and_takes_its_stacks_colours_and_scale(tmp_path, writer):
    labels, data = np.zeros((16, 60, 80), "u2"), np.zeros((3, 16, 60, 80), "u2")
    for number, (x, y, z) in enumerate(np.rint(CENTRES / stacks.VOXEL).astype(int)):
        labels[z - 1 : z + 2, y - 2 : y + 3, x - 2 : x + 3] = number + 1
        data[:, labels == number + 1] = COLOURS[number][:, None]
    tifffile.imwrite(tmp_path / "labels.tif", labels)
    assert isinstance(pipeline.read_recording(tmp_path / "labels.tif"), Table)
    image = writer(
        tmp_path / "a.file", data, **({"names": DYES} if writer is stacks.write_ome else {})
    )
    table = pipeline.read_recording(tmp_path / "labels.tif", image=image).table
    assert table.rois.positions == pytest.approx(CENTRES)
    assert table.rois.columns["red"] == pytest.approx(COLOURS[:, 2])
    mapped = pipeline.read_recording(
        tmp_path / "labels.tif", ReadOptions(channels={"1": "red"}), image=image
    )
    assert mapped.table.rois.columns["red"] == pytest.approx(COLOURS[:, 0])


def test_neuropal_ids_points_lie_on_their_voxels(tmp_path):
    image = stacks.write_ome(tmp_path / "a.tif", stacks.glowing(CENTRES, COLOURS), names=DYES)
    header = "User ID,User Confidence,Auto ID,Auto Confidence,,Real X (um),Real Y (um),Real Z (um)"
    rows = (",0,,NaN,,{},{},{}".format(*centre) for centre in CENTRES + stacks.VOXEL)  # from 1
    (tmp_path / "a.csv").write_text("\n".join(["Body Part,Age", "Head,Adult", "", header, *rows]))
    table = pipeline.read_recording(tmp_path / "a.csv", image=image).table
    true = images.measure(images.read_volume(image), CENTRES)
    assert table.rois.columns["blue"] == pytest.approx(true[:, 0])
