"""A stack is read whole, or not at all: its axes, its scenes, its files and its times."""

import io
import json
import pickle
import struct
import zipfile

import h5py
import numpy as np
import pytest
import tifffile

from atlas_site.cli import main
from eutely import formats, images
from eutely.engine import code_of
from eutely.formats import BadOption, UnreadableFile
from tests.fixtures import stacks

DYES = ("mTagBFP2", "CyOFP1", "mNeptune2.5")
VOXEL = (0.5, 0.5, 1.5)
_RNG = np.random.default_rng(0)
DATA = stacks.glowing(  # each channel has nuclei of its own
    _RNG.uniform(2, (22, 18, 12), (18, 3)),
    900 * np.eye(3)[np.arange(18) % 3],
    shape=(10, 40, 48),
    voxel=VOXEL,
    width=1.5,
)
MOVIE = np.stack([DATA + time for time in range(5)])
IMAGEJ = {"imagej": True, "resolution": (2, 2)}
MICRONS = {"unit": "um", "spacing": 1.5}


def tiff(data, **how):
    stream = io.BytesIO()
    tifffile.imwrite(stream, data, **{"photometric": "minisblack"} | how)
    return stream.getvalue()


def folder_of(path, files):
    for name, content in files.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(content)
    return path


def zip_of(files, packing=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", packing) as archive:
        for name, content in files.items():
            archive.writestr(f"worm/{name}", content)
    return stream.getvalue()


def codes(read):
    return [*map(code_of, read.notices)]


def planes(name):
    return {name(c, z): tiff(DATA[c, z], **IMAGEJ, metadata=MICRONS) for c, z in np.ndindex(3, 10)}


def channels(name):
    said = {"axes": "ZYX"} | MICRONS
    return {name(c): tiff(DATA[c], **IMAGEJ, metadata=said) for c in range(3)}


def ome_set(companion=False):
    runs = "".join(
        f'<TiffData FirstC="{c}" PlaneCount="10" IFD="0">'
        f'<UUID FileName="{"xyz"[c]}.ome.tif">urn:uuid:{c}</UUID></TiffData>'
        for c in range(3)
    )
    image = (
        '<Image ID="Image:0"><Pixels DimensionOrder="XYZCT" Type="uint16" SizeX="48" SizeY="40" '
        'SizeZ="10" SizeC="3" SizeT="1" PhysicalSizeX="0.5" PhysicalSizeY="0.5" '
        f'PhysicalSizeZ="1.5">{runs}</Pixels></Image>'
    )
    root = '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" '
    body = '<BinaryOnly MetadataFile="a.companion.ome"/>' if companion else image
    return {"a.companion.ome": f'{root}UUID="a">{image}</OME>'.encode()} | {
        f"{'xyz'[c]}.ome.tif": tiff(
            DATA[c], description=f'{root}UUID="urn:uuid:{c}">{body}</OME>', metadata=None
        )
        for c in range(3)
    }


SETS = {
    "Fiji's channels": channels(lambda c: f"C{c + 1}-head2.tif"),
    "lasers": channels(lambda c: f"otIs670_{(405, 488, 640)[c]}.tif"),
    "MetaMorph": channels(lambda c: f"head_w{c + 1}{(405, 488, 640)[c]}_s1.TIF"),
    "Leica's export": planes(lambda c, z: f"Series001_z{z:02}_ch{c:02}.tif"),
    "Zeiss's export": planes(lambda c, z: f"head_z{z + 1}c{c + 1}.tif"),
    "a folder for each dye": planes(lambda c, z: f"{('BFP', 'CyOFP1', 'mNeptune')[c]}/{z + 5}.tif"),
    "OME": ome_set(),
    "OME with a companion": ome_set(companion=True),
}


@pytest.mark.parametrize("kind", SETS)
def test_a_folder_a_zip_or_the_named_files_are_one_stack(tmp_path, kind):
    files = SETS[kind] | {"notes.txt": b"worm 2", "._junk.tif": b"\0"}
    sources = [folder_of(tmp_path, files), zip_of(files)]
    if "folder" not in kind:
        [named] = images.whole_stacks(
            [tmp_path / name for name in SETS[kind] if "TIF" in name.upper()]
        )
        sources.append(pickle.loads(pickle.dumps(named)))
    for source in sources:
        volume = images.read_volume(source)
        assert images.is_stack(source) and np.array_equal(volume.data, DATA)
        assert volume.voxel_size == pytest.approx(VOXEL)
    if kind in ("lasers", "MetaMorph", "a folder for each dye"):
        assert images.guess_roles(volume.info.channels) == ("blue", "green", "red")


@pytest.mark.parametrize(
    ("kind", "lost", "message"),
    [
        ("Leica's export", ["Series001_z09_ch01.tif"], "channel 1, slice 9 is missing"),
        ("Zeiss's export", [f"head_z4c{c}.tif" for c in (1, 2, 3)], "slice 4 is missing"),
        ("OME", ["y.ome.tif"], "3 files, of which 1 did not come with it: y.ome.tif"),
        ("OME with a companion", ["a.companion.ome"], "a.companion.ome"),
    ],
)
def test_a_stack_that_lacks_a_file_is_refused(kind, lost, message):
    with pytest.raises(UnreadableFile, match=message):
        images.read_volume(zip_of({n: c for n, c in SETS[kind].items() if n not in lost}))


def test_one_file_of_a_set_brings_the_rest_or_is_refused(tmp_path):
    path = folder_of(tmp_path, SETS["OME"]) / "y.ome.tif"
    assert np.array_equal(images.read_volume(path).data, DATA)
    for read in (images.read_volume, formats.read):
        with pytest.raises(UnreadableFile, match="x.ome.tif"):
            read(path.read_bytes())


def test_animals_are_not_taken_for_one_stack(tmp_path):
    files = channels(lambda c: f"worm{c + 1}.tif")
    paths = [folder_of(tmp_path, files) / name for name in files]
    assert images.whole_stacks(paths) == paths
    with pytest.raises(images.AxesNeeded, match="channels, times or animals"):
        images.read_volume(tmp_path)
    assert np.array_equal(images.read_volume(tmp_path, axes="CZYX").data, DATA)
    with pytest.raises(UnreadableFile, match="not the slices or channels of one stack"):
        images.read_volume(zip_of(channels(lambda c: f"{('ann', 'bob', 'cy')[c]}.tif")))
    two = channels(lambda c: f"C{c}-worm1.tif") | channels(lambda c: f"C{c}-worm2.tif")
    found = images.whole_stacks([folder_of(tmp_path, two) / name for name in two])
    assert [path.name for path in found] == ["worm1", "worm2"]


@pytest.mark.parametrize("order", ["CZYX", "ZCYX", "ZYXC"])
def test_an_array_whose_axes_can_only_be_one_way_is_read_so_and_says_it(order):
    content = tiff(DATA.transpose(["CZYX".index(axis) for axis in order]))
    volume = images.read_volume(content)
    assert np.array_equal(volume.data, DATA) and codes(volume) == ["axes-assumed"]
    assert np.array_equal(formats.read_image(content).data, DATA)


@pytest.mark.parametrize(
    ("content", "axes", "expected"),
    [
        (tiff(DATA[:, :6].swapaxes(0, 1)), "ZCYX", DATA[:, :6]),
        (tiff(DATA.T), "XYZC", DATA),
        (tiff(DATA[:, 0]), "CYX", DATA[:, :1]),
        (tiff(DATA, **IMAGEJ), "CZYX", DATA),
        (tiff(DATA[0], imagej=True, metadata={"axes": "TYX"}), "ZYX", DATA[:1]),
        (tiff(DATA.swapaxes(0, 1).reshape(30, 40, 48), metadata=None), "ZC3YX", DATA),
        (tiff(np.vstack([DATA[0], DATA[0] * 2]), metadata=None), "C2ZYX", [DATA[0], DATA[0] * 2]),
    ],
    ids=[
        "few slices",
        "reversed",
        "one plane",
        "swapped",
        "frames",
        "channels in turn",
        "in blocks",
    ],
)
def test_where_a_guess_could_be_wrong_it_asks(content, axes, expected):
    with pytest.raises(images.AxesNeeded, match=f"--axes {axes} for") as asked:
        images.read_volume(content)
    assert axes in asked.value.choices
    assert np.array_equal(images.read_volume(content, axes=axes).data, expected)
    with pytest.raises(BadOption, match="do not fit this image"):
        images.read_volume(content, axes="TZ7C7YX")


def test_frames_are_times_if_the_file_has_their_interval():
    def frames(**said):
        return images.read_volume(
            tiff(DATA[0], **IMAGEJ, metadata={"axes": "TYX"} | MICRONS | said)
        )

    timed, spaced = frames(finterval=250, tunit="ms"), frames()
    assert (timed.info.shape[0], timed.info.times, timed.info.interval) == (1, 10, 0.25)
    assert (codes(timed), spaced.info.shape[0], codes(spaced)) == (
        ["part-read"],
        10,
        ["axes-assumed"],
    )


def test_a_snapshot_is_a_scene_like_any_other():
    stream = io.BytesIO()
    with tifffile.TiffWriter(stream, ome=True) as file:
        for data, axes in ((DATA[:, 0], "CYX"), (DATA, "CZYX")):
            file.write(data, photometric="minisblack", metadata={"axes": axes})
    assert codes(images.read_volume(stream)) == ["part-read"]
    assert np.array_equal(images.read_volume(stream, scene=2).data, DATA)


def micro_manager(pages, said, opening):
    """Its header follows the TIFF's own, so the first page is moved behind the others."""
    stream = io.BytesIO()
    with tifffile.TiffWriter(stream) as file:
        file.write(np.zeros(4000, "u1")[None], metadata=None)
        for page, each in zip(pages, said, strict=True):
            file.write(page, metadata=None, extratags=[(51123, "s", 0, json.dumps(each), False)])
    content = bytearray(stream.getvalue())
    offsets = [page.offset for page in tifffile.TiffFile(io.BytesIO(content)).pages][1:]
    header = struct.pack("<I", offsets[0]) + opening(offsets)
    content[4 : 4 + len(header)] = header
    return bytes(content)


def test_micro_managers_positions_are_scenes():
    said = {"Channels": 3, "Slices": 10, "ChNames": DYES, "PixelSize_um": 0.5, "z-step_um": 1.5}
    summary, places = json.dumps(said).encode(), list(np.ndindex(2, 10, 3))

    def opening(offsets):
        marks = (54773648, 40 + len(summary), 483765892, 0, 99384722, 0, 2355492, len(summary))
        index = [(c, z, 0, p, at) for (p, z, c), at in zip(places, offsets, strict=True)]
        index = struct.pack("<II", 3453623, len(index)) + np.array(index, "<u4").tobytes()
        return struct.pack("<8I", *marks) + summary + index

    content = micro_manager([MOVIE[p, c, z] for p, z, c in places], [{"a": 1}] * 60, opening)
    second = images.read_volume(content, scene=2)
    assert np.array_equal(second.data, MOVIE[1])
    assert (second.voxel_size, second.channel_names) == (VOXEL, DYES)
    with pytest.raises(UnreadableFile, match="cut short"):
        images.read_volume(content[:-9000], scene=2)


def test_ndtiff_planes_go_where_each_says():
    places = list(np.ndindex(10, 3))
    said = [
        {
            "Axes": {"channel": DYES[c], "z": z - 4},
            "PixelSizeUm": 0.5,
            "ZPosition_um_Intended": 1.5 * z,
        }
        for z, c in places
    ]
    opening = struct.pack("<5I", 483729, 3, 2, 2355492, 2) + b"{}"
    content = micro_manager([DATA[c, z] for z, c in places], said, lambda _: opening)
    volume = images.read_volume(content)
    assert np.array_equal(volume.data, DATA)
    assert (volume.voxel_size, volume.channel_names) == (VOXEL, DYES)


def test_imagej_may_give_z_another_unit_and_keep_the_dyes_in_its_info():
    said = {"axes": "ZCYX", "unit": "um", "spacing": 1500, "zunit": "nm"}
    said["Labels"] = [
        f"c:{c}/4 z:{z}/10 - otIs670_worm1.czi #1" for z in range(10) for c in (4, 1, 2)
    ]
    dyes = enumerate(("mTagBFP2", "CyOFP1", "TagRFP-T", "mNeptune2.5"), start=1)
    said["Info"] = "\n".join(f"Information|Image|Channel|Name #{n} = {dye}" for n, dye in dyes)
    [info] = images.describe(tiff(DATA.swapaxes(0, 1), **IMAGEJ, metadata=said))
    assert info.voxel_size == pytest.approx(VOXEL)
    assert images.guess_roles(info.channels) == ("red", "blue", "green")


def test_planes_that_a_stopped_scan_left_blank_are_named():
    stopped = DATA * (np.arange(10) < 8).astype("u2")[:, None, None]
    [notice] = images.read_volume(tiff(stopped, metadata={"axes": "CZYX"})).notices
    assert notice.startswith("6 of the stack's 30 planes are blank")


def nwb_movie():
    stream = io.BytesIO()
    with h5py.File(stream, "w") as file:
        file["acquisition/NeuroPALImageRaw/data"] = DATA.T
        file["acquisition/CalciumImageSeries/data"] = MOVIE.transpose(0, 4, 3, 2, 1)
        file["acquisition/CalciumImageSeries/timestamps"] = np.arange(5) / 4
        file["general/optophysiology/CalciumImVol/grid_spacing"] = VOXEL
    return stream.getvalue()


def appended(volumes):
    stream = io.BytesIO()
    with tifffile.TiffWriter(stream) as file:
        for volume in volumes:
            file.write(volume, photometric="minisblack")
    return stream.getvalue()


TIMED = {"axes": "TZCYX", "finterval": 0.25} | MICRONS
MOVIES = {
    "imagej": tiff(MOVIE.swapaxes(1, 2), **IMAGEJ, metadata=TIMED),
    "imagej, packed": tiff(MOVIE.swapaxes(1, 2), **IMAGEJ, metadata=TIMED, compression="zlib"),
    "array": tiff(MOVIE),
    "appended": appended(MOVIE),
    "ome": tiff(MOVIE, ome=True, metadata={"axes": "TCZYX", "TimeIncrement": 0.25}),
    "nwb": nwb_movie(),
    "a file for each volume": zip_of(
        {f"{8 + t}.tif": tiff(MOVIE[t], metadata={"axes": "CZYX"}) for t in range(5)}
    ),
}


@pytest.mark.parametrize("kind", MOVIES)
def test_a_series_gives_its_volumes_in_any_order(kind):
    series = images.open_series(MOVIES[kind])
    assert np.array_equal([each.data for each in series.volumes()], MOVIE)
    assert np.array_equal([each.data for each in series.volumes([3, 1])], MOVIE[[3, 1]])
    assert series.info.interval == (None if kind.startswith("a") else 0.25)


@pytest.mark.parametrize("kind", ["imagej", "imagej, packed", "array"])
def test_a_series_that_is_cut_short_keeps_its_whole_volumes(kind):
    series = images.open_series(MOVIES[kind][: len(MOVIES[kind]) * 7 // 10])
    assert np.array_equal([each.data for each in series.volumes()], MOVIE[:3])
    assert "first 3 of its 5 volumes" in series.notices[-1]


def test_an_ome_tiff_that_lost_its_description_needs_its_axes():
    whole = MOVIES["ome"]
    with pytest.raises(UnreadableFile, match="cut short"):
        images.read_volume(whole[:-200])
    series = images.open_series(whole[: len(whole) * 7 // 10], axes="TC3Z10YX")
    assert np.array_equal([each.data for each in series.volumes()], MOVIE[:3])


def test_a_series_of_bare_planes_is_read_by_the_axes_given():
    content = tiff(MOVIE.reshape(-1, 40, 48)[:-4], metadata=None)
    with pytest.raises(images.AxesNeeded, match="TZ20YX"):
        images.open_series(content)
    series = images.open_series(content, axes="TC3Z10YX")
    assert np.array_equal([each.data for each in series.volumes()], MOVIE[:4])
    assert codes(series) == ["part-read"]


def test_the_command_takes_a_folder_or_its_files_and_asks_about_axes(tmp_path, capsys):
    files = SETS["Fiji's channels"]
    folder, out = folder_of(tmp_path / "worm", files), ["--out", str(tmp_path / "out")]
    assert main(["detect", str(folder), *out]) == 0
    assert main(["detect", *(str(folder / name) for name in files), *out]) == 0
    tables = {path.name: path.read_text() for path in (tmp_path / "out").iterdir()}
    assert tables.keys() == {"worm.csv", "head2.csv"} and len({*tables.values()}) == 1
    (tmp_path / "a.tif").write_bytes(tiff(DATA.T))
    asked = ["detect", str(tmp_path / "a.tif"), "--voxel-size", "0.5,0.5,1.5", *out]
    assert main(asked) == 1 and "--axes XYZC" in capsys.readouterr().err
    assert main([*asked, "--axes", "XYZC"]) == 0
    assert (tmp_path / "out" / "a.csv").read_text() == tables["worm.csv"]
