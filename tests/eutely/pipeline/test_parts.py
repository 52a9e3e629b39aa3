"""A head and a tail in one field."""

import numpy as np
import pytest

import eutely
from atlas_site.cli import main
from eutely.pipeline import BUILTINS
from tests.eutely.pipeline.organs import as_csv

pytestmark = pytest.mark.filterwarnings("ignore::eutely.EutelyWarning")
ATLASES = ("neuropal-head", "neuropal-tail")


def head_and_tail(shuffle=False):
    """The examples side by side, and the tail's rows. Shuffled, the tail is a mere clump."""
    head, tail = (eutely.read(BUILTINS[name].example_path).rois for name in ATLASES)
    places = tail.positions + [0, 90, 0]
    if shuffle:
        places = np.random.default_rng(0).permuted(places, axis=0)
    columns = dict(zip("xyz", np.vstack([head.positions, places]).T, strict=True))
    for name, values in head.columns.items():
        own = tail.columns[name]
        columns[name] = np.r_[values, own * values.mean() / own.mean()]
    return columns, len(head) + np.arange(len(tail))


@pytest.mark.parametrize("atlas", ["neuropal-head", "auto"])
def test_a_tail_beside_a_head_is_pointed_out_and_can_be_labelled(atlas):
    columns, tail = head_and_tail()
    result = eutely.label(columns, atlas, handedness="right")
    part = result.other_part
    assert result.warning_codes == ("other-part",)
    assert (part.atlas, part.rows.tolist()) == ("neuropal-tail", tail.tolist())
    alone = eutely.label(BUILTINS[part.atlas].example_path, part.atlas, handedness="right")
    assert eutely.label(part.table, part.atlas, handedness="right").names == alone.names


def test_a_clump_beside_a_head_is_no_tail():
    assert eutely.label(head_and_tail(shuffle=True)[0], handedness="right").other_part is None


def test_the_command_writes_the_tail_as_a_table_of_its_own(tmp_path, capsys):
    columns, tail = head_and_tail()
    (tmp_path / "worm.csv").write_bytes(as_csv(columns))
    assert main(["label", str(tmp_path / "worm.csv"), "--out", str(tmp_path / "out")]) == 0
    assert "--atlas neuropal-tail" in capsys.readouterr().out
    assert eutely.read(tmp_path / "out" / "worm.rest.csv").ids == tuple(map(str, tail + 1))


def test_a_real_worm_s_tail_is_found_without_colour(shared_data):
    part = eutely.label(shared_data / "head-and-tail" / "worm.csv", ignore_names=True).other_part
    assert part.atlas == "neuropal-tail" and len(part.rows) >= 38
    assert {"PHAL", "DVA", "PVT"} <= set(part.table.names) and "AVAL" not in part.table.names
