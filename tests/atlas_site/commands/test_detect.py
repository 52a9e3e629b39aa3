import csv

import numpy as np
import pytest
import tifffile

import eutely
from atlas_site.cli import main
from eutely import formats, images
from eutely.pipeline.builtin.make_examples import FOLDER
from tests.fixtures import stacks

CENTRES = np.array([[5.1, 5.3, 4.4], [14.7, 6.2, 8.6], [25.3, 17.9, 10.2], [8.5, 17.1, 6.5]])
DATA = stacks.glowing(CENTRES, [[900, 900, 900], [0, 800, 500], [400, 0, 400], [0, 0, 300]])


def test_a_stack_becomes_a_plain_table_in_microns_and_is_scored(tmp_path, capsys):
    stack = stacks.write_ome(tmp_path / "a.tif", DATA, names=("405", "488", "640"))
    marks = tmp_path / "marks.csv"
    np.savetxt(marks, [*CENTRES, [20, 20, 2]], delimiter=",", header="x,y,z", comments="")
    assert main(["detect", str(stack), "--out", str(tmp_path / "out"), "--marks", str(marks)]) == 0
    said = capsys.readouterr()
    assert "F1 0.889, precision 1.000, recall 0.800 (4 of 5 marks)" in said.out and not said.err
    table = formats.read(tmp_path / "out" / "a.csv")
    assert table.rois.positions == pytest.approx(CENTRES, abs=0.1)
    assert table.unit == "µm" and set(table.channels) == {"red", "green", "blue"}
    assert not table.notices
    rows = csv.DictReader((tmp_path / "out" / "a.csv").read_text("utf-8-sig").splitlines())
    assert min(float(row["score"]) for row in rows) >= 1


def test_what_a_file_does_not_say_is_asked_for_and_the_rest_go_on(tmp_path, capsys):
    tifffile.imwrite(tmp_path / "bare.tif", DATA.swapaxes(0, 1), photometric="minisblack")
    stacks.write_imagej(tmp_path / "movie.tif", np.stack([DATA, np.zeros_like(DATA)]))
    bare, movie, out = (str(tmp_path / name) for name in ("bare.tif", "movie.tif", "out"))
    assert main(["detect", bare, movie, "--out", out, "--jobs", "1"]) == 1
    said = capsys.readouterr().err
    assert "--voxel-size" in said and "2 times, and the first was read" in said
    assert main(["detect", movie, "--out", out, "--time", "2"]) == 1
    assert "No nucleus" in capsys.readouterr().err
    assert (
        main(["detect", bare, "--out", out, "--voxel-size", "0.4,0.4,1", "--channels", "3=red,1="])
        == 0
    )
    assert formats.read(tmp_path / "out" / "bare.csv", fewest_rois=1).channels == (
        "intensity_ch2",
        "red",
    )


@pytest.mark.filterwarnings("ignore::eutely.EutelyWarning")
def test_a_stack_is_labelled_and_one_with_reversed_slices_has_the_other_hand(tmp_path, capsys):
    truth = formats.read(FOLDER / "synthetic-head-named.csv")
    image = images.render(truth.rois, images.Optics((0.5, 0.5, 1.5), granules=10))
    stack = stacks.write_ome(tmp_path / "a.tif", image.data, image.voxel_size, images.ROLES)
    assert main(["label", str(stack), "--out", str(tmp_path), "--handedness", "right"]) == 0
    assert not capsys.readouterr().err
    rois = formats.read(tmp_path / "a.rois.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    assert tuple(row["roi"] for row in rows) == rois.ids

    def share_named(positions, names):
        found, true = images.match_marks(positions, truth.rois.positions, 2)
        return np.sum(np.array(names)[found] == np.array(truth.names)[true]) / len(truth)

    # The other hand would leave only the midline's cells right, which are about a tenth.
    assert share_named(rois.rois.positions, [row["name"] for row in rows]) > 0.75
    stacks.write_ome(stack, image.data[:, ::-1], (0.5, 0.5, -1.5), images.ROLES)
    result = eutely.label(stack, handedness="left")
    upright = result.table.rois.positions * [1, 1, -1] + [0, 0, 1.5 * (image.data.shape[1] - 1)]
    assert result.warning_codes == ("z-reversed",) and share_named(upright, result.names) > 0.75


def test_a_notebook_gets_the_same_table(tmp_path):
    table = eutely.detect(stacks.write_mat(tmp_path / "a.mat", DATA), channels={"1": ""})
    assert table.rois.positions == pytest.approx(CENTRES, abs=0.1)
    assert table.channels == ("green", "red")
