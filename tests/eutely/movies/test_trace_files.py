"""Files of traces as programs and people save them. Each trace's hundreds say whose it is."""

import io

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import eutely
from atlas_site.cli import main
from eutely.engine import code_of
from eutely.formats import UnreadableFile
from eutely.formats.traces import AmbiguousTraces, Stimulus, read_stimuli
from tests.eutely.movies.test_traces import saved

pytestmark = pytest.mark.filterwarnings("ignore::eutely.EutelyWarning")
NAMES = ["AVAL", "AVAR", "RIML", "RIMR", "VB2"]
PLACES = np.random.default_rng(0).uniform(0, 40, (5, 3)).round(1)
CELLS = dict(zip("xyz", PLACES.T, strict=True)) | {"name": NAMES}
VALUES = 100 * np.arange(1, 6) + np.array([1.5, 4.25, 2.5, 7.75, 3.5, 9.25, 0.5, 6.75])[:, None]
TIMES = np.arange(8) / 4
WIDE = pd.DataFrame(VALUES, columns=NAMES)[NAMES[::-1]]
TIMED = WIDE.set_axis(pd.Index(TIMES, name="time (s)"))
NUMBERED = pd.DataFrame(VALUES, columns=range(1, 6))
LONG = NUMBERED.rename_axis("frame").reset_index().melt("frame", var_name="roi", value_name="F")
FIJI = NUMBERED.add_prefix("Mean")


def savetxt(values, **how):
    return saved(lambda stream: np.savetxt(stream, values, "%.2f", **how))


def under_header(table, row):
    header, _, rest = table.partition("\n")
    return f"{header}\n{row}\n{rest}"


def matlab_cells(stream):
    with h5py.File(stream, "w", userblock_size=512) as file:
        file["s/traces"], file["s/time_ms"] = WIDE.to_numpy().T, 1000 * TIMES[None]
        for name in WIDE:
            file[f"#refs#/{name}"] = np.array([[ord(letter)] for letter in name], "u2")
            file[f"#refs#/{name}"].attrs["MATLAB_class"] = np.bytes_("char")
        cells = [[file[f"#refs#/{name}"].ref] for name in WIDE]
        file.create_dataset("s/IDs", data=cells, dtype=h5py.ref_dtype)
    stream.seek(0)
    stream.write(b"MATLAB 7.3 MAT-file")


def named(content, cells=CELLS, **asked):
    return eutely.traces(cells, content.encode() if isinstance(content, str) else content, **asked)


HEADER = " ".join(WIDE)
IN_FRAMES = {
    "savetxt": savetxt(WIDE, header=HEADER),
    "savetxt with commas": savetxt(WIDE, header=",".join(WIDE), delimiter=","),
    "savetxt with tabs": savetxt(WIDE, header="\t".join(WIDE), delimiter="\t"),
    "savetxt, commas over spaces": savetxt(WIDE, header=", ".join(WIDE)),
    "savetxt, spaces over commas": savetxt(WIDE, header=HEADER, delimiter=","),
    "savetxt under a title": savetxt(WIDE, header=f"worm seven on day two\n{HEADER}"),
    "savetxt with a footer": savetxt(WIDE, header=HEADER, footer="the end", comments="% "),
    "savetxt of numbers": savetxt(VALUES[:, ::-1], header="5 4 3 2 1"),
    "savetxt under a title alone": savetxt(VALUES.T, header="traces, one row for each cell"),
    "names with what was measured": WIDE.add_prefix("dff_").add_suffix(" (a.u.)").to_csv(),
    "numbers under the names": under_header(WIDE.to_csv(index=False), "0,1,2,3,4"),
    "names down the side": WIDE.T.to_csv(),
    "names down the side, no header": WIDE.T.to_csv(header=False),
    "names down the side, numbered frames": WIDE.T.add_prefix("t").to_csv(),
    "rows with measurements": NUMBERED.T.assign(area=9, snr=3.5).rename_axis("roi").to_csv(),
    "rows with their mean": WIDE.T.assign(mean=1.5).rename_axis("neuron").to_csv(),
    "rows with a total": WIDE.T.to_csv() + "Total" + ",1.5" * 8,
    "a column of means": NUMBERED.add_prefix("ROI").assign(Average=1.5, Err=2).to_csv(index=False),
    "typed in other ways": WIDE.set_axis(
        ["VB02", "rimr", " RIML", "AVAR!", "aval"], axis=1
    ).to_csv(),
    "a row of units": under_header(WIDE.to_csv(index=False), "-,-,-,-,-"),
    "a repeated header": WIDE[:4].to_csv(index=False) + WIDE[4:].to_csv(index=False),
    "empty rows at the end": WIDE.to_csv(index=False) + ",,,,\n" * 3,
    "double spaced": WIDE.to_csv(index=False).replace("\n", "\n,,,,\n"),
    "some columns named": NUMBERED.rename(columns={2: "AVAR"}).to_csv(index=False),
    "long, by name": LONG.assign(roi=[NAMES[n - 1] for n in LONG.roi]).to_csv(index=False),
    "npz": saved(lambda stream: np.savez(stream, F=WIDE.T.to_numpy(), names=NAMES[::-1])),
    "npy with fields": saved(np.save, WIDE.to_records(index=False)),
}
IN_SECONDS = {
    "savetxt": savetxt(TIMED.reset_index(), header=f"time (s) {HEADER}"),
    "milliseconds": TIMED.set_axis(pd.Index(1000 * TIMES, name="Zeit [ms]")).to_csv(),
    "minutes": TIMED.set_axis(pd.Index(TIMES / 60, name="t_min")).to_csv(),
    "a unit under the header": under_header(
        TIMED.set_axis(pd.Index(1000 * TIMES, name="time")).to_csv(), "ms" + ",a.u." * 5
    ),
    "a clock": TIMED.set_axis(
        pd.Index([f"13:05:{t + 7:05.2f}" for t in TIMES], name="Time")
    ).to_csv(),
    "units in the cells": TIMED.set_axis(
        pd.Index([f"{1000 * t} ms" for t in TIMES], name="t")
    ).to_csv(),
    "numbers as exponents": TIMED.T.rename(columns="{:E}".format).rename_axis("time (s)").to_csv(),
    "frames and seconds": TIMED.reset_index().rename_axis("frame").to_csv(),
    "a last row of means": TIMED.to_csv() + "mean" + ",1.5" * 5,
    "unlabelled means": TIMED.to_csv() + ",,,,,\n" + ",1.5" * 5,
    "a spacer": under_header(TIMED.to_csv(), ",,,,,"),
    "across": TIMED.T.rename_axis("time (s)").to_csv(),
    "long": LONG.assign(frame=250 * LONG.frame).rename(columns={"frame": "t (ms)"}).to_csv(),
    "mat": saved(savemat, {"w": {"F": WIDE.to_numpy(), "IDs": np.array([*WIDE], "O"), "fps": 4}}),
    "mat with a char matrix": saved(savemat, {"F": WIDE.T.values, "n": [*WIDE], "t_sec": TIMES}),
    "mat 7.3": saved(matlab_cells),
}


@pytest.mark.parametrize("layout", [*IN_FRAMES, *(f"timed {name}" for name in IN_SECONDS)])
def test_each_trace_comes_out_whole_under_its_name(layout):
    traces = named(IN_FRAMES.get(layout) or IN_SECONDS[layout.removeprefix("timed ")])
    assert list(traces.to_frame()) == NAMES
    np.testing.assert_array_equal(traces.to_frame(), VALUES)
    if layout not in IN_FRAMES:
        assert traces.traces.time_unit == "s"
        np.testing.assert_allclose(traces.traces.times, TIMES)


def without_frame(table):
    return table.mask(np.arange(8)[:, None] == np.full(table.shape[1], 3))


@pytest.mark.parametrize(
    "content",
    [
        without_frame(WIDE).to_csv(index=False),
        without_frame(WIDE).to_csv(index=False, sep=";", decimal=","),
        without_frame(TIMED.reset_index()).to_csv(index=False),
        without_frame(FIJI).to_csv(index=False),
        without_frame(NUMBERED).to_csv(index=False, header=False),
        saved(lambda stream: without_frame(WIDE).to_excel(stream, index=False)),
        LONG[LONG.frame != 3].to_csv(index=False),
        without_frame(WIDE).assign(note=[*"abcdefgh"]).to_csv(index=False),
    ],
    ids=["wide", "semicolons", "with its time", "fiji", "bare", "workbook", "long", "remarks"],
)
def test_a_lost_frame_keeps_its_place_and_is_spoken_of(content):
    traces = named(content)
    np.testing.assert_array_equal(traces.to_frame(), without_frame(NUMBERED))
    assert "frames-empty" in map(code_of, traces.warnings)


def test_a_blank_line_among_frames_is_spoken_of():
    content = WIDE[:3].to_csv(index=False) + "\n" + WIDE[4:].to_csv(index=False, header=False)
    assert "Line 5 is no frame" in named(content).warnings[0]


def in_turns(table, **first):
    other = (table * 0 + 7).assign(**{key: values[1] for key, values in first.items()})
    table = table.assign(**{key: values[0] for key, values in first.items()})
    return pd.concat([table, other]).sort_index(kind="stable")


@pytest.mark.parametrize(
    "content",
    [
        in_turns(FIJI, Ch1=(1, 2)).to_csv(index=False),
        in_turns(FIJI, Label=("a.tif:c:1/2", "a.tif:c:2/2")).to_csv(index=False),
        in_turns(WIDE, channel=(1, 2)).to_csv(index=False),
        in_turns(TIMED).to_csv(),
        pd.concat([LONG.assign(ch=1), LONG.assign(ch=2, F=7)]).to_csv(index=False),
    ],
    ids=["Ch1", "label", "column", "repeated times", "long"],
)
def test_channels_that_take_turns_are_asked_about_and_can_be_divided(content):
    with pytest.raises(AmbiguousTraces) as asked:
        named(content)
    first, second = asked.value.choices
    np.testing.assert_array_equal(named(content, join=first).to_frame(), VALUES)
    np.testing.assert_allclose(named(content, join=f"{first}/{second}").to_frame(), VALUES / 7)


def test_channels_that_nothing_tells_apart_are_warned_of():
    content = in_turns(WIDE).to_csv(index=False)
    assert [*map(code_of, named(content).warnings)] == ["frames-interleaved"]
    np.testing.assert_array_equal(named(content, join="columns:ch1").to_frame(), VALUES)


def test_whole_numbers_under_rois_numbers_lose_no_frame_and_gain_none():
    counts = NUMBERED.round().astype(int)
    shuffled = named(counts[[3, 1, 2, 5, 4]].to_csv(index=False))
    np.testing.assert_array_equal(shuffled.to_frame(), counts)
    from_zero = counts.set_axis(range(5), axis=1).to_csv(index=False)
    with pytest.raises(AmbiguousTraces):
        named(from_zero)
    np.testing.assert_array_equal(named(from_zero, join="columns:in-order").to_frame(), counts)
    np.testing.assert_array_equal(
        named(counts.to_csv(index=False, header=False)).to_frame(), counts
    )


def test_names_that_look_numbered_are_no_roi_numbers():
    cord = ["VB3", "VB1", "VB2", "VB5", "VB4"]
    content = NUMBERED.add_prefix("VB").to_csv(index=False)
    assert named(content, CELLS | {"name": cord}).columns()["VB3"][0] == VALUES[0, 2]


def test_a_persons_name_stays_on_its_trace_where_no_roi_or_another_has_it():
    traces = named(
        WIDE.set_axis(["PHAL", "RIMR", "AVAL?", "", "roi_1"], axis=1).to_csv(index=False)
    )
    starts = (traces.to_frame().iloc[0] // 100).to_dict()
    assert starts == {"trace_roi_1": 1, "RIMR": 4, "PHAL": 5, "AVAL?": 3, "trace_4": 2}
    assert traces.doubtful_count == 1 and "traces-unjoined" in map(code_of, traces.warnings)
    cells = traces.cells_frame()
    assert cells.loc["PHAL"].tolist() == ["", "PHAL", 1, "uploaded"]

    beside = LONG.assign(name=LONG.roi.map({1: "RIMR"})).to_csv(index=False)
    traces = named(beside)
    assert traces.columns()["RIMR"][0] // 100 == 1 and traces.columns()["RIMR roi_4"][0] // 100 == 4
    assert "trace-names-differ" in map(code_of, traces.warnings)


def test_a_long_table_without_frames_must_be_whole():
    with pytest.raises(UnreadableFile, match="which frames are missing"):
        named(LONG.drop(columns="frame")[1:].to_csv(index=False))


def test_time_has_its_unit_in_the_table_of_many_animals():
    animals = {
        "ms": named(IN_SECONDS["milliseconds"]),
        "rate": named(IN_FRAMES["savetxt"], rate=4),
        "bare": named(TIMED.rename_axis("t").to_csv()),
    }
    with pytest.warns(eutely.EutelyWarning, match="times of bare have no unit"):
        table = eutely.combine(animals).groupby("animal")
    assert table.time.max().tolist() == [1.75] * 3
    assert table.time_unit.first().to_dict() == {"ms": "s", "rate": "s", "bare": "unknown"}


def test_the_command_writes_each_columns_doubt_beside_the_traces(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    chances = {"probability": [0.99, 0.6, 0.3, 1, 0.85], "origin": ["model"] * 5}
    pd.DataFrame({"roi": range(1, 6), "name": NAMES} | chances).to_csv("names.csv", index=False)
    np.save("F.npy", VALUES)
    assert main(["traces", "names.csv", "F.npy", "--out", "out.csv", "--cutoff", "0.5"]) == 0
    cells = pd.read_csv("out.cells.csv", index_col="column")
    assert [*cells.index] == [*pd.read_csv("out.csv")][1:] == ["AVAL", "AVAR", "roi_3", *NAMES[3:]]
    assert cells.loc["AVAR"].tolist() == [2, "AVAR", 0.6, "model"]
    said = capsys.readouterr().out
    assert "1 of those are doubtful" in said and "Left out: 1 doubtful name" in said
    again = eutely.combine({"worm": eutely.traces("names.csv", "out.csv")}).groupby("cell").first()
    assert again.loc["AVAR", ["probability", "origin"]].tolist() == [0.6, "model"]


@pytest.mark.parametrize(
    "text",
    [
        "name,start,stop\nsalt,30,31\nodour,10,15.5",
        "onset (ms);duration (s);stimulus\n10000;5,5;odour\n30000;1;salt",
    ],
)
def test_stimuli_are_read_from_a_table(text):
    assert read_stimuli(text.encode()) == (Stimulus("odour", 10, 15.5), Stimulus("salt", 30, 31))
    with pytest.raises(UnreadableFile, match="Line 2.*not earlier"):
        read_stimuli(b"start,stop\n5,4")


def test_stimuli_are_read_from_an_nwb_file():
    stream = io.BytesIO()
    with h5py.File(stream, "w") as file:
        table = file.create_group("intervals/chemical_stimuli")
        table["start_time"], table["stop_time"] = [60.5, 20.0], [70.5, 30.0]
        table["stimulus"] = ["NaCl", "butanone"]
    assert read_stimuli(stream) == (Stimulus("butanone", 20, 30), Stimulus("NaCl", 60.5, 70.5))
