"""A real site under load, on loopback: many users at once, and what a second worker adds.

    python -m benchmarks.load [--quick] [--database sqlite|postgresql]

`postgresql` also uses Redis and a local S3 server. The counts are fixed, and every wait is bounded.
"""

import argparse
import csv
import os
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.printing import MISSED_AIM, print_table, progress
from benchmarks.site.proofreading_load import proofread_together
from benchmarks.timing.reading import HEAD
from tests import servers
from tests.fixtures.worms import DATA
from tests.lab import names_in
from tests.live import Api, LiveSite, stop_process, wait_until

LONGEST_WAIT = 1800  # seconds, for the queue to empty
WORKERS = 2
BACKENDS = {"sqlite": "SQLite", "postgresql": "PostgreSQL, Redis, S3"}
ACTIVE = "Job.objects.filter(state__in=['queued', 'running']).count()"


@dataclass(frozen=True)
class Head:
    name: str
    content: bytes
    handedness: str


@dataclass(frozen=True)
class Upload:
    api: Api
    head: Head
    status: int
    recording: int | None
    seconds: float


def load_heads() -> list[Head]:
    index = DATA / "heads" / "index.csv"
    if not index.exists():
        print("The real worms are not here: using the synthetic example.\n")
        return [Head(HEAD.name, HEAD.read_bytes(), "right")]
    return [
        Head(row["file"], (index.parent / "scored" / row["file"]).read_bytes(), row["handedness"])
        for row in csv.DictReader(index.read_text().splitlines())
    ]


@contextmanager
def backends(database: str) -> Iterator[dict[str, str]]:
    if database == "sqlite":
        yield {}
        return
    with servers.Postgres() as postgres, servers.Redis() as redis, servers.S3() as s3:
        yield postgres.new_database("load") | redis.environment | s3.new_bucket("load")


@contextmanager
def started_up(site: LiveSite) -> Iterator[None]:
    """Wait, after a start, until nothing is being compiled any more."""

    def compilers_done() -> int:
        return site.log().count("The compiler process") if site.log_path.exists() else 0

    before = compilers_done()
    yield
    wait_until(lambda: compilers_done() > before, "the kernels")


def upload(api: Api, head: Head) -> Upload:
    form = {"context": "neuropal-head", "handedness": head.handedness, "ignore_names": "true"}
    started = time.monotonic()
    response = api.post("recordings/", data=form, files={"file": (head.name, head.content)})
    recording = response.json()["id"] if response.ok else None
    return Upload(api, head, response.status_code, recording, time.monotonic() - started)


def wait_for_empty_queue(site: LiveSite) -> None:
    deadline = time.monotonic() + LONGEST_WAIT
    while site.evaluate(ACTIVE) and time.monotonic() < deadline:
        time.sleep(1)


def read_back(sent: Upload) -> tuple[bool, list[int]]:
    """Whether the file comes back unchanged, with a row of labels for each of its own."""
    original, labels = (
        sent.api.get(f"recordings/{sent.recording}/{name}") for name in ("original", "labels.csv")
    )
    rows = len(sent.head.content.strip().splitlines()) - 1
    whole = original.content == sent.head.content and labels.ok
    statuses = [original.status_code, labels.status_code]
    return whole and len(names_in(labels.content)) == rows, statuses


def crowd(
    site: LiveSite, heads: list[Head], users: int, uploads: int
) -> tuple[dict[str, str], bool]:
    """The figures, and whether every request and file came through."""
    apis = [site.add_user(f"contributor{number}").api for number in range(users)]

    def send_share(user: int) -> list[Upload]:
        return [upload(apis[user], heads[n % len(heads)]) for n in range(user, uploads, users)]

    web_before, started = web_cpu_seconds(site), time.monotonic()
    with ThreadPoolExecutor(users) as pool:
        sent = [each for share in pool.map(send_share, range(users)) for each in share]
    web_cpu = web_cpu_seconds(site) - web_before
    wait_for_empty_queue(site)
    total = time.monotonic() - started

    checked = [read_back(each) for each in sent if each.recording]
    statuses = [each.status for each in sent] + [code for _, codes in checked for code in codes]
    errors, intact = sum(code >= 500 for code in statuses), sum(whole for whole, _ in checked)
    median, slow = np.percentile([each.seconds for each in sent], [50, 95])
    stored = site.evaluate(
        "sum(r.size + r.table_size for r in Recording.objects.all())"
        " + sum(r.size for r in Run.objects.all())"
    )
    figures = {
        "Server errors": f"{errors}",
        "Labelled and read back intact": f"{intact} of {uploads}",
        "Time until all are labelled": f"{total:.0f} s",
        "An upload's answer: median, 95th percentile": f"{median:.1f} s, {slow:.1f} s",
        "Web processor time for an upload": f"{1000 * web_cpu / uploads:.0f} ms",
        "Stored for a head": f"{stored / uploads / 1000:.0f} kB",
        "A worker's peak memory": f"{max(map(peak_megabytes, worker_pids(site))):.0f} MB",
    }
    return figures, errors == 0 and intact == uploads


def throughput(site: LiveSite, workers: int, count: int) -> float:
    """Heads a second, over the same stored recordings, with the workers warm."""
    with started_up(site):
        site.process = site.spawn("worker", "--workers", workers)
    wait_until(lambda: len(worker_pids(site)) == workers, "the workers")
    chosen = site.evaluate(f"[job.pk for job in Job.objects.order_by('pk')[:{count}]]")
    jobs = f"Job.objects.filter(pk__in={chosen})"
    site.evaluate(f"{jobs}.update(state='queued', attempts=0)")
    wait_for_empty_queue(site)
    span = "(job.started_at.timestamp(), job.finished_at.timestamp())"
    spans = site.evaluate(f"[{span} for job in {jobs}.filter(state='done')]")
    stop_process(site.process)
    rate, busy = len(spans) / np.ptp(spans), np.diff(spans).sum() / np.ptp(spans)
    progress(f"{workers} worker(s): {rate:.1f} heads a second, {busy:.2f} jobs running on average")
    return float(rate)


def worker_pids(site: LiveSite) -> list[int]:
    return site.evaluate("[int(worker.name.rpartition(':')[2]) for worker in Worker.alive()]")


def peak_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1000


def web_cpu_seconds(site: LiveSite) -> float:
    status = Path(f"/proc/{site.web_pid()}/stat").read_text()
    user, system = status.rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="5 users, 20 heads, 5 proofreaders")
    parser.add_argument("--database", choices=BACKENDS, action="append")
    arguments = parser.parse_args()
    users, uploads, timed = (5, 20, 20) if arguments.quick else (50, 500, 200)
    people, answers = (5, 2) if arguments.quick else (20, 10)
    heads, passed, columns = load_heads(), True, {}
    for database in arguments.database or BACKENDS:
        progress(database)
        with tempfile.TemporaryDirectory() as folder, backends(database) as environment:
            site = LiveSite(Path(folder) / "site", workers=WORKERS, **environment)
            with ExitStack() as stack:
                with started_up(site):
                    stack.enter_context(site)
                figures, came_through = crowd(site, heads, users, uploads)
                labelled = site.evaluate("[row.pk for row in Recording.objects.order_by('pk')]")
                together, nothing_lost = proofread_together(site, labelled, people, answers)
                figures |= together
                passed &= came_through and nothing_lost
                stop_process(site.process)
                one, two = (throughput(site, workers, timed) for workers in (1, 2))
        figures["Heads a second: one worker, two, ratio"] = f"{one:.1f}, {two:.1f}, {two / one:.2f}"
        columns[BACKENDS[database]] = figures
    rows = ([title, *(column[title] for column in columns.values())] for title in figures)
    print_table([f"{users} users", *columns], rows)
    return 0 if passed else MISSED_AIM


if __name__ == "__main__":
    raise SystemExit(main())
