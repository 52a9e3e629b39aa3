"""Binary files as other programs write them are read rightly, or refused for what they are."""

import io
import json
import pickle
import zipfile

import h5py
import numpy as np
import pytest
from roifile import ROI_TYPE, ImagejRoi

from eutely.formats import (
    Image,
    RawStack,
    ReadCode,
    ReadOptions,
    UnreadableFile,
    nwb_with_names,
    read,
    table_from_bytes,
    table_to_bytes,
)
from tests.eutely.formats.nwb_files import (
    CALCIUM,
    IMAGE,
    MASK,
    RGBW_CHANNELS,
    SEGMENTATION,
    by_hand,
)
from tests.eutely.formats.samples import (
    COLORS,
    MICRONS,
    NAMES,
    RGBW,
    SAMPLES,
    VOXEL_SIZE,
    VOXELS,
    codes,
    color_volume,
    label_volume,
    lines,
    tiff,
)

LABELS = label_volume()


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def hdf5(*groups):
    stream = io.BytesIO()
    with h5py.File(stream, "w") as file:
        for group in groups:
            file.create_group(group)
    return stream.getvalue()


def as_neuropal_id(file):
    for replaced in ("processing", "acquisition"):
        del file[replaced]
    file[f"{CALCIUM}/ColormapNeurons/voxel_mask"] = VOXELS[:, [1, 0, 2]] + 1.0
    file[f"{CALCIUM}/ColormapNeurons/neuron_ids"] = list(NAMES)
    file["acquisition/NeuroPALImageRaw/data"] = IMAGE.transpose(3, 2, 0, 1)
    file["acquisition/NeuroPALImageRaw/RGBW_channels"] = RGBW_CHANNELS + 1


def in_one_row(file):
    del file[SEGMENTATION]
    cells = [(*voxel, 1, name) for voxel, name in zip(VOXELS, NAMES, strict=True)]
    file[f"{SEGMENTATION}/voxel_mask"] = np.array(cells, [*MASK.descr, ("ID", h5py.string_dtype())])
    file[f"{SEGMENTATION}/voxel_mask_index"] = [len(cells)]


@pytest.mark.parametrize("change", [as_neuropal_id, in_one_row])
def test_neuropal_ids_own_nwb_is_not_mirrored_and_keeps_names_and_colours(change, tmp_path):
    table = read(by_hand(change))
    np.testing.assert_allclose(table.positions_in_voxels(), VOXELS)
    np.testing.assert_array_equal(np.transpose([table.rois.columns[c] for c in RGBW]), COLORS)
    assert (table.names, table.notices) == (NAMES, ())
    copy = io.BytesIO()
    nwb_with_names(by_hand(change), copy, NAMES[::-1], None, ["confirmed"] * len(NAMES))
    assert read(copy).names == NAMES[::-1]


def test_names_in_an_unknown_nwb_column_are_pointed_out():
    table = read(
        by_hand(lambda file: file.move(f"{SEGMENTATION}/ID_labels", f"{SEGMENTATION}/who"))
    )
    assert codes(table) == {ReadCode.NAMES_DROPPED}


def roi(points, kind, **fields):
    made = ImagejRoi.frompoints(np.array(points, dtype=float))
    made.roitype, made.name = kind, ""
    for name, value in fields.items():
        setattr(made, name, value)
    return made.tobytes()


def test_a_roi_set_gives_points_and_the_centres_of_outlines():
    square = np.array([[-1, -1], [0, -1], [1, -1], [1, 1], [-1, 1]])
    members = {
        f"{name or f'00{at}-0012'}.roi": roi(
            *((square + [x, y], ROI_TYPE.POLYGON) if at % 2 else ([[x, y]], ROI_TYPE.POINT)),
            z_position=int(z),
            c_position=2,
        )
        for at, (name, (x, y, z)) in enumerate(zip(NAMES, VOXELS, strict=True))
    }
    table = read(zipped(members), ReadOptions(VOXEL_SIZE))
    np.testing.assert_allclose(table.rois.positions, MICRONS)
    assert table.names == NAMES


@pytest.mark.parametrize("is_named", [True, False])
def test_cells_that_were_each_drawn_in_one_frame_of_a_movie_are_all_read(is_named):
    members = {
        f"{f'cell{at}' if is_named else f'00{at}-0012'}.roi": roi(
            [[x, y]], ROI_TYPE.POINT, z_position=int(z), t_position=1 + at // 2
        )
        for at, (x, y, z) in enumerate(VOXELS)
    }
    np.testing.assert_array_equal(read(zipped(members)).rois.positions, VOXELS)


@pytest.mark.parametrize("channels", [1, 4])
def test_clicks_that_count_all_planes_do_not_take_channels_for_slices(channels):
    clicks = VOXELS * [1, 1, channels] - [0, 0, channels - 1]
    marker = "<Marker><MarkerX>{x}</MarkerX><MarkerY>{y}</MarkerY><MarkerZ>{z}</MarkerZ></Marker>"
    xml = lines("<CellCounter_Marker_File>", f"<Marker_Type>{marker}</Marker_Type>", clicks)
    counters = {"counters": np.zeros(len(clicks), "u1"), "counter_positions": clicks[:, 2]}
    multipoint = roi(clicks[:, :2], ROI_TYPE.POINT, **counters)
    for content in (f"{xml}</CellCounter_Marker_File>".encode(), multipoint):
        table = read(content)
        np.testing.assert_array_equal(table.rois.positions, VOXELS)
        assert ReadCode.AXES_ASSUMED in codes(table)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (hdf5("obs", "obsm"), "AnnData"),
        (hdf5("DataSet"), "Imaris"),
        (hdf5("results"), "HDF5 file .of results"),
        (zipped({"a.csv": "x,y"}), "ZIP archive .of a.csv"),
        (zipped({"nuclei/t001-nuclei": ""}), "AceTree"),
        (zipped({"a.roi": "Iout"}), "Fiji ROIs is damaged"),
        (b'<?xml version="1.0"?>\n<TrackMate version="7">', "TrackMate session"),
        (b'<?xml version="1.0"?>\n<svg>', "XML, of a kind"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><CellCounter_Marker_File/>', "Cell Counter"),
        (b'[{"type": "Feature"}]', "JSON"),
        (pickle.dumps([1]), "pickle"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_says_what_the_file_is(content, message):
    with pytest.raises(UnreadableFile, match=message) as refusal:
        read(content)
    assert not isinstance(refusal.value, RawStack)


@pytest.mark.parametrize(
    "content",
    [
        tiff(np.random.default_rng(0).integers(90, 60_000, (9, 40, 40), np.uint16)),
        tiff(np.random.default_rng(0).integers(0, 4, (9, 40, 40), np.uint8)),
        b"ZISRAWFILE" + bytes(99),
        zipped({"a.zarr/.zattrs": "{}"}),
        hdf5("acquisition/NeuroPALImageRaw"),
    ],
    ids=["bright", "dim", "czi", "zarr", "nwb"],
)
def test_a_raw_stack_has_a_refusal_of_its_own(content):
    with pytest.raises(RawStack):
        read(content)


def renumbered_in_each_slice():
    return np.array([np.unique(plane, return_inverse=True)[1] for plane in WIDE], np.uint16)


WIDE = LABELS.repeat(3, axis=1).repeat(3, axis=2)


@pytest.mark.parametrize("labels", [renumbered_in_each_slice(), np.sign(WIDE) + (WIDE > 60)])
def test_labels_in_pieces_are_taken_apart_into_cells(labels):
    table = read(tiff(labels))
    assert sorted(table.rois.positions.tolist()) == sorted(
        (VOXELS * [3, 3, 1] + [1, 1, 0]).tolist()
    )
    assert ReadCode.ROWS_JOINED in codes(table)


@pytest.mark.parametrize(
    ("metadata", "given", "step"),
    [
        ({"axes": "ZYX"}, None, 1),
        ({"axes": "ZYX"}, VOXEL_SIZE, 1.5),
        ({"spacing": 1.5}, None, 1.5),
        ({"axes": "TYX", "spacing": 1.5}, None, 1.5),
    ],
)
def test_imagejs_calibration_is_kept(metadata, given, step):
    content = tiff(LABELS, imagej=True, resolution=(4, 2), metadata=metadata | {"unit": "um"})
    table = read(content, ReadOptions(given))
    np.testing.assert_allclose(table.rois.positions, VOXELS * [0.25, 0.5, step])


def test_a_stated_voxel_size_of_one_yields_to_any_other():
    ones = {f"PhysicalSize{axis}": 1 for axis in "XYZ"}
    content = tiff(LABELS, ome=True, metadata={"axes": "ZYX"} | ones)
    raw = Image(color_volume(), VOXEL_SIZE, RGBW)
    for table in (read(content, ReadOptions(VOXEL_SIZE)), read(content, image=raw)):
        np.testing.assert_allclose(table.rois.positions, MICRONS)
    assert read(content).ask_voxel_size


def test_a_masks_size_is_the_diameter_that_fiji_gives():
    z, y, x = np.mgrid[-15:16, -15:16, -15:16]
    ball = x**2 + y**2 + z**2 <= 10**2
    mask = read(tiff(ball.astype(np.uint8)), fewest_rois=1).rois.columns
    fiji = read(f" ,Area,X,Y\n1,{ball[15].sum()},15,15\n".encode(), fewest_rois=1).rois.columns
    sizes = [mask[f"size_{axis}"][0] for axis in "xyz"]
    np.testing.assert_allclose(sizes, fiji["size_x"][0], rtol=0.02)


def test_notices_keep_their_codes_also_in_a_table_stored_without_them():
    table = read(SAMPLES["autocelllabeler"].content)
    expected = [ReadCode.AXES_ASSUMED, ReadCode.VOXEL_SIZE_NEEDED, ReadCode.NAMES_FROM_PROGRAM]
    arrays = dict(np.load(io.BytesIO(table_to_bytes(table))))
    header = json.loads(arrays["header"].tobytes())
    del header["codes"], header["table"]["origins"]
    old = io.BytesIO()
    np.savez(old, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    stored = map(table_from_bytes, [table_to_bytes(table), old.getvalue()])
    for copy in (*stored, pickle.loads(pickle.dumps(table))):
        assert [notice.code for notice in copy.notices] == expected
