import io

import numpy as np
import pandas as pd
import pytest

from eutely.formats import read

PLACES = np.random.default_rng(0).uniform(0, 60, (30, 3)).round(2)


@pytest.mark.parametrize("separator", [" ", "\t", ","])
@pytest.mark.parametrize("first", ["", "roi"])
def test_the_comment_mark_of_a_header_shifts_no_column(separator, first):
    stream, numbers = io.BytesIO(), [np.arange(1, 31)] * bool(first)
    header = separator.join(f"{first} x y z intensity".split())
    np.savetxt(
        stream, np.column_stack([*numbers, PLACES, np.ones(30)]), "%g", separator, header=header
    )
    np.testing.assert_array_equal(read(stream).rois.positions, PLACES)


def test_a_header_in_two_rows_gives_tracks():
    rows = (
        f"n{roi},{30 * frame + roi},{frame},{x + frame},{y},{z},{roi}"
        for frame in range(3)
        for roi, (x, y, z) in enumerate(PLACES)
    )
    header = "Label,ID,Spot frame,Spot position,Spot position,Spot position,Spot track ID"
    table = read("\n".join([header, ",,,X,Y,Z,", ",,,(um),(um),(um),", *rows]).encode())
    assert table.rois.tracks.positions.shape == (30, 3, 3) and table.names[1] == "n1"


@pytest.mark.parametrize("names", [["Cell"] * 30, ["PathCellObject"] * 29 + ["AVAL"]])
def test_a_programs_word_for_any_object_is_no_name(names):
    table = read(pd.DataFrame(PLACES, columns=[*"xyz"]).assign(name=names).to_csv().encode())
    assert set(table.names) - {"AVAL"} == {""} and ("AVAL" in table.names) == ("AVAL" in names)


@pytest.mark.parametrize(
    ("rank", "is_tracked"),
    [
        (lambda places, random: np.arange(30), True),
        (lambda places, random: random.permutation(30), False),
        (lambda places, random: places[:, 0].argsort().argsort(), False),
    ],
    ids=["tracks", "by score", "along x"],
)
def test_an_roi_that_is_a_rank_in_its_frame_is_no_track(rank, is_tracked):
    random, frames = np.random.default_rng(1), []
    for frame in range(5):
        places = PLACES + random.normal(0, 0.5, PLACES.shape)
        rows = pd.DataFrame(places, columns=[*"xyz"])
        frames.append(rows.assign(frame=frame, roi=rank(places, random) + 1))
    assert (read(pd.concat(frames).to_csv(index=False).encode()).movie is None) == is_tracked


def test_a_neuropal_id_table_lies_on_its_image():
    size, voxels = np.array([0.25, 0.25, 1.5]), np.rint(PLACES)
    headers = [f"Real {axis} (um)" for axis in "XYZ"]
    table = pd.DataFrame((voxels + 1) * size, columns=headers).assign(**{"User ID": ""})
    np.testing.assert_allclose(read(table.to_csv().encode()).positions_in_voxels(size), voxels)
