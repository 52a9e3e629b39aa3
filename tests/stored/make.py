"""Stores this release's files for every later release to open: `python -m tests.stored.make`.

Run it for each release that changes a stored format. Never remake the folder of a released one.
"""

import json
import shutil
import sqlite3
import tempfile
import tomllib
from contextlib import closing
from pathlib import Path

from tests.lab import Lab
from tests.live import ROOT, LiveSite

SLUG = "stored"
NEUTRAL_NAME = "worker"


def check(result):
    assert result.returncode == 0, result.stderr


def main():
    release = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    target = Path(__file__).parent / release
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        site = LiveSite(Path(scratch) / "site", workers=1, EUTELY_SITE_URL="http://127.0.0.1:8000")
        with site:
            lab = Lab(site.add_user("owner").api, SLUG).found(contributions=3)
            undecided, recording = lab.submit(3), lab.upload(4)
            expected = {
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
    (target / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    main()
