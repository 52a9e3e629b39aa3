"""Stores this release's files for every later release to open: `python -m tests.stored.make`.

Run it for each release that changes a stored format. Never remake the folder of a released one.
"""

import csv
import io
import json
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

import eutely
from eutely.engine import atlas_to_bytes
from tests.fixtures.development import embryo
from tests.fixtures.stacks import glowing, write_ome
from tests.lab import Lab, table
from tests.live import LiveSite, wait_until

SLUG = "stored"
NEUTRAL_NAME = "worker"


def check(result):
    assert result.returncode == 0, result.stderr


def rows_at(lab, path):
    return list(csv.DictReader(io.StringIO(lab.ask("get", path).content.decode("utf-8-sig"))))


def places():
    return np.loadtxt(io.BytesIO(table(4)), delimiter=",", skiprows=1, usecols=(0, 1, 2))


def add_movie(lab, recording):
    """Untracked, so that the site stores its links too. Gives the downloads that show it."""
    frames, address = range(4), f"recordings/{recording}/"
    rows = [f"{frame},{x + frame},{y},{z}" for frame in frames for x, y, z in places()]
    movie = "\n".join(["frame,x,y,z", *rows])
    lab.ask("post", f"{address}movie/", files={"file": ("movie.csv", movie)})
    wait_until(lambda: lab.ask("get", f"{address}movie/").json()["status"] == "matched", "a match")
    traces = io.BytesIO()
    np.save(traces, np.add.outer(100.0 * np.arange(len(places())), frames))
    lab.ask("post", f"{address}traces/", files={"file": ("traces.npy", traces.getvalue())})
    return [f"{address}traces.csv"]


def add_stack(lab):
    """With one ROI deleted and one moved."""
    centres, voxel = places() - places().min(axis=0) + 4, (1.0, 1.0, 1.5)
    shape = tuple(((centres.max(axis=0) + 4) / voxel).astype(int)[::-1])
    data = glowing(centres, np.full((len(centres), 1), 900), shape=shape, voxel=voxel, noise=0)
    stack = ("animal.ome.tif", write_ome(io.BytesIO(), data, voxel).getvalue())
    form = {"context": SLUG, "handedness": "right"}
    recording = lab.ask("post", "recordings/", data=form, files={"file": stack}).json()["id"]
    lab.labels(recording)
    address = f"recordings/{recording}/"
    deleted, moved = lab.ask("get", f"{address}rois/").json()[:2]
    lab.ask("delete", f"{address}rois/{deleted['roi']}/")
    position = [value + 0.25 for value in moved["position"]]
    lab.ask("patch", f"{address}rois/{moved['roi']}/", json={"position": position})
    lab.labels(recording)
    return [f"{address}named.csv"]


def add_lab(site, lab):
    """With a dispute, a reverted edit, a kept recording and a withdrawn release."""
    mate = Lab(site.add_user("mate").api, SLUG)
    room = lab.ask("post", "labs/", json={"name": "Worm room"}).json()["id"]
    lab.ask("patch", f"labs/{room}/", json={"keeps_recordings": True})
    lab.ask("post", f"labs/{room}/members/", json={"username": "mate"})
    mate.ask("post", f"labs/{room}/join/")
    recording = lab.upload(6)
    lab.labels(recording)
    address = f"recordings/{recording}/"
    lab.ask("patch", address, json={"lab": room, "strain": "OH16230", "sex": "hermaphrodite"})
    lab.ask("put", f"{address}rois/1/name/", json={"name": "cell0"})
    mate.ask("put", f"{address}rois/1/name/", json={"name": "cell1"})
    mate.ask("delete", f"{address}rois/3/")
    edit = lab.ask("get", f"{address}edits/").json()["results"][0]["id"]
    lab.ask("post", f"{address}edits/{edit}/revert/")
    lab.ask("post", f"contexts/{SLUG}/fork/", json={"name": "Released", "is_public": True})
    release = {"version": 1, "name": "1.0", "authors": [{"name": "A lab"}]}
    lab.ask("post", "contexts/released/releases/", json=release)
    lab.ask("post", "contexts/released/releases/1/withdraw/", json={"reason": "A sample."})
    site.evaluate("SitePage.objects.create(kind='terms', markdown='Be kind.')")
    return [f"{address}labels.csv"]


def main():
    target = Path(__file__).parent / eutely.__version__
    if target.exists():
        raise SystemExit(f"{target} exists. Raise the version, or delete it if it is not released.")
    target.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        site = LiveSite(Path(scratch) / "site", workers=1, EUTELY_SITE_URL="http://127.0.0.1:8000")
        with site:
            lab = Lab(site.add_user("owner").api, SLUG).found(contributions=3)
            undecided, recording = lab.submit(3), lab.upload(4)
            lab.labels(recording)
            downloads = add_movie(lab, recording) + add_stack(lab) + add_lab(site, lab)
            expected = {
                "downloads": {path: rows_at(lab, path) for path in downloads},
                "recording": recording,
                "names": lab.names(recording),
                "undecided": undecided,
                "checksums": [version["checksum"] for version in lab.versions()],
            }
            (target / "atlas.npz").write_bytes(lab.atlas(3))
            # Megabytes, and every start makes it anew. Tokens and host names do not belong here.
            site.evaluate("Context.objects.filter(is_builtin=True).delete()")
            site.evaluate("ApiToken.objects.all().delete()")
        site.evaluate(f"Job.objects.update(worker={NEUTRAL_NAME!r})")
        site.stop()
        check(site.run("backup", target / "backup.zip"))
        check(site.run("export-context", SLUG, target / "context.zip"))
        kept = Path(scratch) / "kept"
        shutil.copytree(site.data_dir / "files", kept / "files")
        with closing(sqlite3.connect(site.data_dir / "site.sqlite3")) as database:
            database.execute("VACUUM INTO ?", [str(kept / "site.sqlite3")])
        shutil.make_archive(str(target / "data-folder"), "zip", kept)
    staged = eutely.train([embryo(seed) for seed in range(3)], stages=True, handedness="right")
    (target / "staged-atlas.npz").write_bytes(atlas_to_bytes(staged))
    (target / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()
