"""Detection: against people's marks in real stacks, on made-up NeuroPAL stacks, and its cost.

The made-up stacks are drawn from real heads' marks and colours. No real NeuroPAL stack is used.
"""

import argparse
import io
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from skimage.feature import blob_log

from benchmarks.printing import MISSED_AIM, print_table, progress
from eutely import engine, formats, images, pipeline
from eutely.formats import Image
from eutely.images import Optics, detection
from eutely.pipeline.builtin.make_examples import FOLDER
from tests.fixtures import optics as faults
from tests.fixtures import worms
from tests.fixtures.stacks import write_ome

KINDS = {"worm": (3.0, 0.75), "mouse": (12.0, 0.85)}  # the diameter in microns, and the aim for F1
OPTICS = {
    "usual": Optics(),
    "dim, blurred, with a full gut": Optics(
        (0.32, 0.32, 1.0), blur=(0.4, 0.4, 1.2), photons=40, dimming=0.3, granules=120
    ),
}
APART = np.array([[0, 0, -0.5], [0, 0, 0], [0.5, 0, 1], [0, 0, 0]])  # microns; white stays
CREEP = np.array([[1, 0], [0, 1], [-1, 0], [0, 0]])  # microns, from the first slice to the last
# What is done to a stack, and how much of its cells that may cost.
FAULTS = {
    "In register": (lambda image: image, 0),
    "Channels up to 1 micron apart": (partial(faults.shifted, offsets=APART), 0.03),
    "Up to 2 microns apart": (partial(faults.shifted, offsets=2 * APART), 0.03),
    "Creeping by 1 micron": (partial(faults.shifted, offsets=0 * APART, creep=CREEP), 0.04),
    "The brightest 0.3% clipped": (faults.clipped, 0.03),
}
REAL_FIBRES = 43.0  # microns along y, beyond which that volume has no worm; read off its picture
FOUND_WITHIN = 2.0  # microns; nuclei are 3 to 4 apart
MOST_LOST = 0.05  # of the cells, against naming the true centres
SMALL, LARGE, LARGE_VOXEL = (40, 95, 316), (40, 300, 1000), (0.2, 0.2, 1.0)
MOST_BYTES, MOST_GROWTH = 1e9, 12


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="of real, made-up, optics and cost; default: all")
    parser.add_argument("--every", type=int, default=1, help="render only every nth head")
    arguments = parser.parse_args()
    parts = {"real": real, "made-up": partial(made_up, arguments.every), "cost": cost}
    parts["optics"] = partial(optics, arguments.every)
    met = [parts[name]() for name in arguments.parts or parts]
    return 0 if all(met) else MISSED_AIM


def by_blob_log(image: Image, diameter: float) -> np.ndarray:
    """On the sum of the channels, at three scales about the nucleus's own."""
    voxel = np.array(image.voxel_size)
    sigma = diameter / 2 / np.sqrt(3) / voxel[::-1]
    summed = image.data.sum(axis=0, dtype=np.float32)
    found = blob_log(summed, 0.7 * sigma, 1.3 * sigma, 3, threshold=None, threshold_rel=0.1)
    return found[:, 2::-1] * voxel


def by_eutely(image: Image, diameter: float) -> np.ndarray:
    return images.detect(image, diameter).above().positions


def by_users_way(path: Path, diameter: float) -> np.ndarray:
    """With the optics corrected."""
    found = images.detect_in_file(path, stack=images.StackOptions(diameter))
    return found.candidates.positions[found.kept]


def timed(work, *arguments):
    """The result, and the least processor time of as many runs as take about a second."""
    times = []
    while sum(times) < 1 and len(times) < 3:
        start = time.process_time()
        result = work(*arguments)
        times.append(time.process_time() - start)
    return result, min(times)


def real() -> bool:
    rows, met = [], True
    for path in sorted((worms.DATA / "stacks").glob("*.tif")):
        diameter, aim = KINDS[path.stem.rstrip("0123456789")]
        volume, marks = (
            images.read_volume(path),
            formats.read(path.with_suffix(".csv"), fewest_rois=1),
        )
        by_eutely(volume, diameter)  # loads the compiled kernels
        runs = [timed(finder, volume, diameter) for finder in (by_eutely, by_blob_log)]
        found = by_users_way(path, diameter), runs[1][0]
        f1 = [images.agreement(f, marks.rois.positions, r).f1 for f in found for r in (3, 2)]
        rows.append([path.stem, len(marks), *f1, runs[0][1] / runs[1][1]])
        met &= f1[0] >= aim and runs[0][1] <= runs[1][1]
    header = ["F1 at 3 microns", "at 2", "`blob_log` at 3", "at 2", "Time over `blob_log`'s"]
    print_table(["Real stack", "Marks", *header], rows)
    return met


def mounted(worm: worms.Worm, margin: float = 5.0) -> engine.Rois:
    rois = worm.animal.rois
    return replace(rois, positions=rois.positions - rois.positions.min(axis=0) + margin)


def found_and_named(worm: worms.Worm, positions: np.ndarray, labeling: engine.Labeling) -> float:
    """Of the cells that people named."""
    found, marks = images.match_marks(positions, mounted(worm).positions, FOUND_WITHIN)
    first, truth = np.array(labeling.cells)[labeling.candidates(1)[found, 0]], np.array(worm.truth)
    return np.sum(first == truth[marks]) / np.sum(truth != "")


def rendered_scores(worm: worms.Worm, atlas: engine.Atlas, optics: Optics, seed: int) -> list:
    rois, hand = mounted(worm), worm.animal.handedness
    image = images.render(rois, optics, seed)
    with tempfile.TemporaryDirectory() as folder:
        path = write_ome(Path(folder, "head.tif"), image.data, image.voxel_size, images.ROLES)
        detected = images.detect_in_file(path)
    at_marks = engine.Rois(rois.positions, images.colours_at(image, images.ROLES, rois.positions))
    labelings = [engine.label(atlas, engine.Animal(each, (), hand)) for each in (rois, at_marks)]
    detected, labeling = pipeline.label_stack(detected, atlas, handedness=hand)
    found = detected.table.rois.positions
    score = images.agreement(found, rois.positions, FOUND_WITHIN)
    true = [found_and_named(worm, rois.positions, each) for each in labelings]
    return [score.recall, score.precision, *true, found_and_named(worm, found, labeling)]


def made_up(every: int) -> bool:
    heads, scores = worms.load_heads("raw"), {name: [] for name in OPTICS}
    for fold in worms.FOLDS:
        progress(f"fold {fold}")
        atlas = worms.train_on(worms.split(worms.load_heads(), fold)[0])
        for seed, worm in enumerate(worms.split(heads, fold)[1][::every]):
            for name, optics in OPTICS.items():
                scores[name].append(rendered_scores(worm, atlas, optics, 100 * fold + seed))
    means = {name: np.mean(each, axis=0) for name, each in scores.items()}
    header = [
        "Named: true centres and colours",
        "True centres, measured colours",
        "Found and named",
    ]
    print_table(
        ["Made-up stacks", "Heads", "Recall", "Precision", *header],
        ([name, len(scores[name]), *(f"{x:.3f}" for x in row)] for name, row in means.items()),
    )
    return all(row[3] - row[4] <= MOST_LOST for row in means.values())


def optics(every: int) -> bool:
    """Two heads of each fold, as worse microscopes would show them."""
    heads, scores, false = worms.load_heads("raw"), {name: [] for name in FAULTS}, []
    for fold in worms.FOLDS:
        progress(f"fold {fold}")
        atlas = worms.train_on(worms.split(worms.load_heads(), fold)[0])
        for seed, worm in enumerate(
            worms.split(heads, fold)[1][:: max(every, 12)], start=100 * fold
        ):
            image = images.render(mounted(worm), Optics(), seed)
            for name, (fault, _) in FAULTS.items():
                faulty = fault(image)
                scores[name].append([named_in(faulty, worm, atlas, mend) for mend in (False, True)])
            fibrous, edge = (
                faults.with_fibres(image, seed),
                image.data.shape[2] * image.voxel_size[1],
            )
            false.append([(found_in(fibrous, mend)[:, 1] > edge).sum() for mend in (False, True)])
    means = {name: np.mean(each, axis=0) for name, each in scores.items()}
    lost = {name: means["In register"][1] - row[1] for name, row in means.items()}
    print_table(
        ["Made-up stacks", "Heads", "Found and named: uncorrected", "corrected", "Lost"],
        (
            [name, len(false), *(f"{x:.3f}" for x in (*row, lost[name]))]
            for name, row in means.items()
        ),
    )
    real = images.read_volume(worms.DATA / "postures" / "movie.tif", time=7)
    seen = [(found_in(real, mend)[:, 1] > REAL_FIBRES).sum() for mend in (False, True)]
    made = np.sum(false, axis=0).tolist()
    print_table(
        ["False nuclei on fibres", "Without the test for fibres", "With it"],
        [["Made-up stacks", *made], ["A real volume of a crawling worm", *map(int, seen)]],
    )
    return made[1] < made[0] / 5 and all(lost[name] <= most for name, (_, most) in FAULTS.items())


def detected_in(image: Image, is_mended: bool) -> images.Detected:
    """Unmended, it is what the detector gives with no care for optics or fibres."""
    file = write_ome(io.BytesIO(), image.data, image.voxel_size, image.channel_names)
    if is_mended:
        return images.detect_in_file(file)
    volume = images.read_volume(file)
    with mock.patch.object(detection, "on_fibres", lambda _, at, *rest: np.zeros(len(at), bool)):
        found = images.detect(volume)
    roles = images.guess_roles(volume.info.channels)
    return images.Detected(volume, images.DIAMETER, roles, found, found.scores >= images.THRESHOLD)


def found_in(image: Image, is_mended: bool) -> np.ndarray:
    return detected_in(image, is_mended).table.rois.positions


def named_in(image: Image, worm: worms.Worm, atlas: engine.Atlas, is_mended: bool) -> float:
    hand = worm.animal.handedness
    detected, labeling = pipeline.label_stack(detected_in(image, is_mended), atlas, handedness=hand)
    return found_and_named(worm, detected.table.rois.positions, labeling)


def cost_of(*arguments) -> tuple[float, float]:
    """Python's processor seconds and peak bytes. A child of this process would inherit its peak."""
    starter = (
        "import os, subprocess, sys; child = subprocess.Popen(sys.argv[1:], stdout=sys.stderr);"
        "_, failed, used = os.wait4(child.pid, 0);"
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss * 1024); sys.exit(bool(failed))"
    )
    said = subprocess.check_output([sys.executable, "-c", starter, sys.executable, *arguments])
    seconds, peak = map(float, said.split())
    return seconds, peak


def cost() -> bool:
    """One head in ten times the voxels: as ten heads side by side, and sampled more finely."""
    rois = formats.read(FOLDER / "synthetic-head.csv").rois
    coarse = (LARGE_VOXEL[0] * 10**0.5, LARGE_VOXEL[1] * 10**0.5, LARGE_VOXEL[2])
    small = images.render(rois, Optics(coarse, shape=SMALL))
    stacks = {
        "A head": small,
        "Ten heads": replace(small, data=np.tile(small.data, (1, 1, 10, 1))),
        "A head, sampled finely": images.render(rois, Optics(LARGE_VOXEL, shape=LARGE)),
    }
    by_eutely(small, 3.0)
    rows, met, first = [], True, None
    for name, image in stacks.items():
        ours, theirs = (timed(finder, image, 3.0)[1] for finder in (by_eutely, by_blob_log))
        with tempfile.TemporaryDirectory() as folder:
            path = write_ome(Path(folder, "head.tif"), image.data, image.voxel_size, images.ROLES)
            verb = "detect" if name == "Ten heads" else "label"
            seconds, peak = cost_of("-m", "atlas_site", verb, path, "--out", folder)
        first = first or (ours, seconds)
        growth = [ours / first[0], seconds / first[1]]
        size = " x ".join(map(str, image.data.shape[::-1]))
        rows.append(
            [name, size, ours / theirs, growth[0], f"`{verb}`", growth[1], f"{peak / 1e6:.0f} MB"]
        )
        met &= ours <= theirs and max(growth) <= MOST_GROWTH and peak <= MOST_BYTES
    header = ["Time over `blob_log`'s", "over the first's", "Command", "Its time over the first's"]
    print_table(["Made-up stack", "Voxels", *header, "Its peak memory"], rows)
    return met


if __name__ == "__main__":
    raise SystemExit(main())
