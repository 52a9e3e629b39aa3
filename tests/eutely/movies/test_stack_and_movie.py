"""A stack and its movie in, named traces out. Each trace's whole part says whose it is."""

import io

import h5py
import numpy as np
import pandas as pd
import pytest

import eutely
from atlas_site.cli import main
from eutely.formats import UnreadableFile, nwb_with_names, read
from tests.eutely.formats.nwb_files import CALCIUM, SEGMENTATION, by_hand, put_masks
from tests.eutely.formats.nwb_files import write_with_pynwb as write_stack
from tests.eutely.formats.samples import NAMES as SAMPLE_NAMES
from tests.eutely.formats.samples import VOXELS
from tests.fixtures.filming import Filming, film
from tests.made_up_movies import body

pytestmark = pytest.mark.filterwarnings("ignore::eutely.EutelyWarning")
COUNT, FRAMES = 40, 4
PLACES = body(COUNT, np.random.default_rng(0))
PLACES -= PLACES.min(axis=0) - 5
NAMES = [f"cell{cell}x" for cell in range(COUNT)]
STACK = dict(zip("xyz", PLACES.T, strict=True)) | {"name": NAMES}
ORDER = np.random.default_rng(1).permutation(COUNT)  # the cell that each track is
TRACES = ORDER + np.arange(1, FRAMES + 1)[:, None] / 10


def whose(traces):
    return {name: int(values.iloc[0]) for name, values in traces.items()}


TRUTH = {name: cell for cell, name in enumerate(NAMES)}


def movie_table():
    frames, tracks = np.divmod(np.arange(COUNT * FRAMES), COUNT)
    x, y, z = (PLACES[ORDER[tracks]] + frames[:, None] * 0.2).T
    values = {"gcamp": TRACES.ravel(), "rfp": 2.0 + frames}
    return pd.DataFrame({"roi": tracks + 1, "frame": frames, "x": x, "y": y, "z": z} | values)


def ranked_anew(table):
    shuffled = table.sample(frac=1, random_state=0).sort_values("frame", kind="stable")
    return shuffled.assign(roi=shuffled.groupby("frame").cumcount() + 1)


@pytest.mark.parametrize(
    "change",
    [lambda table: table, lambda table: table.drop(columns="roi"), ranked_anew],
    ids=["its own numbers", "no numbers", "numbered anew"],
)
def test_a_movie_is_matched_though_its_numbers_are_the_stacks_too(change):
    movie = change(movie_table()).to_csv(index=False).encode()
    named = eutely.traces(STACK, movie, join="gcamp")
    assert whose(named.to_frame()) == TRUTH
    assert set(named.names.origins) == {"uploaded"} and (named.names.probabilities < 1).any()


def test_two_of_a_movies_columns_are_a_ratio_and_a_doubtful_link_is_a_gap():
    table = movie_table().assign(track_probability=1.0)
    table.loc[0, "track_probability"] = 0.2
    own = table.assign(name=[NAMES[cell] for cell in ORDER[table.roi - 1]])
    names = own[own.frame == 0][["roi", "name"]].assign(probability=1, origin="model")
    named = eutely.traces(
        names.to_csv(index=False).encode(), table.to_csv(index=False).encode(), join="gcamp/rfp"
    )
    expected = TRACES / (2.0 + np.arange(FRAMES))[:, None]
    expected[0, 0] = np.nan
    np.testing.assert_allclose(named.to_frame(), expected)
    assert named.names.probabilities[:2].tolist() == [0.8, 1]


def test_numbers_that_start_anew_in_each_frame_are_never_joined_to_a_list_of_names():
    names = pd.DataFrame({"roi": range(1, COUNT + 1), "name": NAMES}).to_csv(index=False).encode()
    with pytest.raises(UnreadableFile, match="without positions"):
        eutely.traces(names, ranked_anew(movie_table()).to_csv(index=False).encode(), join="gcamp")


def test_a_list_of_names_that_may_be_the_stacks_is_joined_with_a_warning():
    names = pd.DataFrame({"roi": range(1, COUNT + 1), "name": NAMES}).to_csv(index=False).encode()
    named = eutely.traces(names, movie_table().to_csv(index=False).encode(), join="gcamp")
    assert "numbers-unchecked" in [warning.code for warning in named.warnings]


def lab_file(layout, places=PLACES, names=NAMES, order=ORDER):
    """In voxels of a quarter micron; the movie's are twice as large as it says."""
    stream, tracks = io.BytesIO(), f"{CALCIUM}/CalciumSeriesSegmentation"
    labels = [names[cell] if track == 3 else "" for track, cell in enumerate(order)]
    with h5py.File(stream, "w") as file:
        put_masks(file, SEGMENTATION, np.rint(4 * places)[:, None].astype(int))
        file[f"{SEGMENTATION}/ID_labels"] = names
        for volume in ("NeuroPALImVol", "CalciumImVol"):
            file[f"/general/optophysiology/{volume}/grid_spacing"] = (0.25, 0.25, 0.25)
        tables = (
            [f"Seg_tpoint_{t}" for t in range(FRAMES)] if layout != "one table" else ["Aligned"]
        )
        for shift, table in enumerate(tables):
            voxels = np.rint(places[order] * (2, 2, 4) + shift).astype(int)
            put_masks(file, f"{tracks}/{table}", voxels[:, None])
        in_table = layout == "names in the tables"
        file[f"{tracks}/{tables[0]}/ID_labels" if in_table else f"{CALCIUM}/NeuronIDs/labels"] = (
            labels
        )
        rows = np.arange(len(order))[:: -1 if in_table else 1]
        for signal, scale in (("SignalDFoF", -1), ("SignalRawFluor", 1)):
            series = file.create_group(f"{CALCIUM}/{signal}/SignalCalciumImResponseSeries")
            series["data"] = scale * (order + np.arange(1, FRAMES + 1)[:, None] / 10)[:, rows]
            series["rois"], series["starting_time"] = rows, 0.0
            series["rois"].attrs["table"] = file[f"{tracks}/{tables[0]}"].ref
            series["starting_time"].attrs["rate"] = 4.0
    return stream.getvalue()


@pytest.mark.parametrize("layout", ["a table for each frame", "one table", "names in the tables"])
def test_one_nwb_file_is_enough(layout, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "worm.nwb").write_bytes(lab_file(layout))
    assert main(["traces", "worm.nwb", "--out", "named.csv"]) == 0
    written = pd.read_csv("named.csv", index_col="time")
    assert whose(written) == TRUTH and written.index[1] == 0.25
    cells = pd.read_csv("named.cells.csv", index_col="roi")
    assert cells.probability[3] == 1 and cells.name.tolist() == [NAMES[cell] for cell in ORDER]


def test_match_pairs_an_nwb_files_stack_with_its_tracks_and_either_list_names_the_traces(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "worm.nwb").write_bytes(lab_file("one table"))
    assert main(["match", "worm.nwb", "--out", "out"]) == 0
    assert pd.read_csv("out/worm.csv").reference_roi.tolist() == ORDER.tolist()
    pd.DataFrame({"roi": range(COUNT), "name": NAMES}).to_csv("of_stack.csv", index=False)
    for names in ("out/worm.csv", "of_stack.csv"):
        assert whose(eutely.traces(names, "worm.nwb").to_frame()) == TRUTH
    assert whose(-eutely.traces("out/worm.csv", "worm.nwb", signal="dff").to_frame()) == TRUTH


@pytest.mark.parametrize("lab", ["kato", "flavell", "yemini"])
def test_four_in_five_traces_of_a_labs_file_get_their_true_names(lab, shared_data):
    stem = shared_data.parent / "cases" / "nwb-labs" / lab
    truth = pd.read_csv(stem.with_suffix(".truth.csv"), index_col="name").value.to_dict()
    found = whose(eutely.traces(stem.with_suffix(".nwb")).to_frame())
    assert len(found.items() & truth.items()) >= 0.8 * len(truth)


def test_a_movie_of_images_gives_each_name_its_cells_activity(tmp_path):
    made = film(PLACES, Filming(volumes=12), 0)
    made.write(tmp_path / "movie.tif")
    named = eutely.traces(STACK, tmp_path / "movie.tif")
    assert "the ratio's change" in named.explanation and named.traces.times[1] == 0.25
    traces, active = named.to_frame(), np.flatnonzero(np.ptp(made.activity, axis=1) > 0.5)
    fits = [
        traces[NAMES[cell]].corr(pd.Series(made.activity[cell], traces.index)) for cell in active
    ]
    assert np.median(fits) > 0.9


def test_the_nwb_copy_gains_added_rois_and_the_tables_that_neuropal_id_reads(tmp_path):
    import pynwb

    write_stack(tmp_path / "worm.nwb")
    names, origins = [*SAMPLE_NAMES, "RIH"], ["uploaded"] * len(SAMPLE_NAMES) + ["model"]
    chances, copy = np.full(len(names), 0.7), tmp_path / "copy.nwb"
    nwb_with_names(tmp_path / "worm.nwb", copy, names, chances, origins, added={"13": (9, 8, 7)})
    with pynwb.NWBHDF5IO(copy, load_namespaces=True) as reader:
        modules = reader.read().processing
        last = modules["NeuroPAL"]["NeuroPALSegmentation"]["NeuroPALNeurons"].to_dataframe().loc[13]
        assert (last.ID_labels, last.voxel_mask.tolist()) == ("RIH", [(9, 8, 7, 1)])
        theirs = modules["NeuronAnnotations"]
        assert list(theirs["NeuronAnnotations"]["user_annotation"][:]) == names
        assert theirs["NeuronAnnotations"]["annotation_confidence"][
            [0, len(names) - 1]
        ].tolist() == [1, 0.5]
        assert theirs["NeuronProperties"]["positions"][-1].tolist() == [9, 10, 8]
    assert read(copy).model_names[-1] == "RIH"


def test_an_roi_is_added_to_a_table_without_ids_too():
    copy = io.BytesIO()
    nwb_with_names(by_hand(), copy, [*SAMPLE_NAMES, "RIH"], added={"12": (9.2, 8, 7)})
    np.testing.assert_array_equal(read(copy).file_positions, [*VOXELS, (9, 8, 7)])
