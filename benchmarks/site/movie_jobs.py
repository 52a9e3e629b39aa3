"""A movie on a live site with two workers: how long a head waits beside it, and a killed worker.

python -m benchmarks.movie_jobs    (on an idle machine, since this is time on the clock)
"""

import argparse
import os
import signal
import tempfile
import time
from pathlib import Path

import eutely
from benchmarks.printing import print_table
from tests.browser.driving import upload
from tests.fixtures.filming import Filming, film
from tests.live import LiveSite, Member, wait_until

JOBS = "Job.objects.filter(task='footage')"


def head_seconds(member: Member) -> tuple[int, float]:
    start = time.perf_counter()
    return upload(member, eutely.example().read_text()), time.perf_counter() - start


def send(member: Member, recording: int, movie: Path) -> None:
    about = {"filename": movie.name, "size": movie.stat().st_size, "recording": recording}
    transfer = member.api.post("movies/", json=about).json()
    with movie.open("rb") as file:
        while piece := file.read(transfer["piece_bytes"]):
            address = f"{transfer['url']}pieces/{file.tell() - len(piece)}/"
            member.api.put(address, data=piece).raise_for_status()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--volumes", type=int, default=200)
    volumes = parser.parse_args().volumes
    with tempfile.TemporaryDirectory() as name, LiveSite(Path(name, "site")) as site:
        made = film(eutely.read(eutely.example()).rois.positions, Filming(10))
        movie = made.write(Path(name, "movie.ome.tif"), [each % 10 for each in range(volumes)])
        member = site.add_user("filmer")
        recording, _ = head_seconds(member)
        alone = min(head_seconds(member)[1] for _ in range(3))
        send(member, recording, movie)
        start = time.perf_counter()

        def standing() -> dict:
            return member.api.get(f"recordings/{recording}/movie/").json()

        finding = f"{JOBS}.filter(state='running', arguments__step='found')"
        workers = f"list({finding}.values_list('worker', flat=True))"
        wait_until(lambda: len(site.evaluate(workers)) == 2, "both workers to be in the movie")
        beside = head_seconds(member)[1]
        worker = wait_until(lambda: site.evaluate(workers), "a job to kill")[0]
        os.kill(int(worker.rpartition(":")[2]), signal.SIGKILL)
        wait_until(lambda: standing()["status"] not in ("queued", "running"), "the movie", 3600)
        whole, ended = time.perf_counter() - start, standing()
        tries = site.evaluate(f"list({JOBS}.values_list('attempts', flat=True))")
        rows = [
            ("A head, alone", f"{alone:.1f} s"),
            ("A head, while its owner's movie has both workers", f"{beside:.1f} s"),
            (f"The movie, of {movie.stat().st_size / 2**20:.0f} MB", f"{whole:.0f} s"),
            ("Its jobs; those done twice after a kill", f"{len(tries)}; {sum(tries) - len(tries)}"),
            (f"Volumes in its result, of {volumes}", ended["frame_count"]),
        ]
    print_table(["Case", "Result"], rows)
    return 0 if ended["frame_count"] == volumes else 1


if __name__ == "__main__":
    raise SystemExit(main())
