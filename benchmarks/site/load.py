"""A real site under load, on loopback: many users at once, and what a second worker adds.

    python -m benchmarks.load [--quick] [--database sqlite|postgresql] [--against CHECKOUT]

`postgresql` also uses Redis and a local S3 server. The counts are fixed, and every wait is bounded.
With a checkout of an earlier release, its site is proofread too, in alternating rounds.
"""

import argparse
import csv
import os
import runpy
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.printing import MISSED_AIM, print_table, progress
from benchmarks.site.proofreading_load import Proofreaders, spread
from benchmarks.timing.reading import HEAD
from tests import servers
from tests.fixtures.filming import Filming, film
from tests.fixtures.worms import DATA
from tests.lab import names_in
from tests.live import Api, LiveSite, stop_process, wait_until

LONGEST_WAIT = 1800  # seconds, for the queue to empty
WORKERS = 2
PROOFREADERS = 20
ROUNDS = 2
AIM = 0.5  # of an earlier release's median answer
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
        return [Head(f"head{number}.csv", HEAD.read_bytes(), "right") for number in range(4)]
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


@contextmanager
def earlier_site(
    checkout: Path, heads: list[Head], folder: Path, **environment: str
) -> Iterator[LiveSite]:
    """Its own code and its own test helpers, with as many heads as are proofread."""
    helpers = runpy.run_path(str(checkout.resolve() / "tests" / "live.py"))
    site = helpers["LiveSite"](folder, workers=1, PYTHONSAFEPATH="1", **environment)
    with ExitStack() as stack:
        with started_up(site):
            stack.enter_context(site)
        for number in range(PROOFREADERS // 5):
            upload(site.add_user("contributor").api, heads[number % len(heads)])
        wait_for_empty_queue(site)
        yield site


def proofreading(labs: list[Proofreaders], answers: int) -> tuple[dict[str, str], bool]:
    """The first lab is on this site, and any second on the earlier one."""
    seconds, cpu = [[] for _ in labs], [0.0] * len(labs)
    for lab in labs:
        lab.answer(0)  # the web process loads its kernels
    for _ in range(ROUNDS):
        for at, lab in enumerate(labs):
            before = web_cpu_seconds(lab.site)
            seconds[at] += lab.answer(answers // ROUNDS)
            cpu[at] += web_cpu_seconds(lab.site) - before
    each = [
        f"{1000 * spent / len(taken):.0f} ms" for spent, taken in zip(cpu, seconds, strict=True)
    ]
    figures = {
        f"An answer, labelled again, {PROOFREADERS} at once: median, 95th percentile": spread(
            seconds[0]
        ),
        "Web processor time for an answer": each[0],
    }
    if len(labs) == 1:
        return figures, True
    ratio = np.median(seconds[0]) / np.median(seconds[1])
    figures["The earlier release: median, 95th percentile, processor time"] = (
        f"{spread(seconds[1])}, {each[1]}"
    )
    return figures | {"Median answer over the earlier release's": f"{ratio:.2f}"}, ratio <= AIM


def beside_a_movie(
    lab: Proofreaders, head: Head, volumes: int, folder: Path
) -> tuple[dict[str, str], bool]:
    """People answer while a worker tracks a made-up movie of one more head."""
    api = lab.site.add_user("filmer").api
    route = f"recordings/{upload(api, head).recording}/"
    wait_for_empty_queue(lab.site)
    cells = np.array([roi["position"] for roi in api.get(f"{route}rois/").json()])
    with film(cells, Filming(volumes)).write(folder / "movie.ome.tif").open("rb") as movie:
        api.post(f"{route}movie/", files={"file": movie}).raise_for_status()

    def status() -> str:
        return api.get(f"{route}movie/").json()["status"]

    started, seconds = time.monotonic(), []
    for _ in range(ROUNDS):
        if status() in ("queued", "running"):
            seconds += lab.answer(2)
    wait_for_empty_queue(lab.site)
    figures = {
        f"An answer while a movie of {volumes} volumes is tracked": spread(seconds),
        "That movie": f"{status()} within {time.monotonic() - started:.0f} s",
    }
    return figures, status() == "matched"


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
    parser.add_argument("--quick", action="store_true", help="5 users, 20 heads, fewer answers")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="of an earlier release")
    parser.add_argument("--database", choices=BACKENDS, action="append")
    arguments = parser.parse_args()
    users, uploads, timed = (5, 20, 20) if arguments.quick else (50, 500, 200)
    answers, volumes = (6, 20) if arguments.quick else (10, 100)
    heads, passed, columns = load_heads(), True, {}
    for database in arguments.database or BACKENDS:
        progress(database)
        with tempfile.TemporaryDirectory() as folder, backends(database) as environment:
            site = LiveSite(Path(folder) / "site", workers=WORKERS, **environment)
            with ExitStack() as stack:
                with started_up(site):
                    stack.enter_context(site)
                figures, came_through = crowd(site, heads, users, uploads)
                passed &= came_through
                labs = [lab := Proofreaders(site, PROOFREADERS)]
                with ExitStack() as other:
                    if arguments.against:
                        own = other.enter_context(backends(database))
                        earlier = earlier_site(
                            arguments.against, heads, Path(folder) / "old", **own
                        )
                        labs.append(Proofreaders(other.enter_context(earlier), PROOFREADERS))
                    results = [proofreading(labs, answers)]
                    progress(str(results[0][0]))
                results += [beside_a_movie(lab, heads[0], volumes, Path(folder)), lab.outcome()]
                for more, is_met in results:
                    figures, passed = figures | more, passed and is_met
                stop_process(site.process)
                one, two = (throughput(site, workers, timed) for workers in (1, 2))
        figures["Heads a second: one worker, two, ratio"] = f"{one:.1f}, {two:.1f}, {two / one:.2f}"
        columns[BACKENDS[database]] = figures
    rows = ([title, *(column[title] for column in columns.values())] for title in figures)
    print_table([f"{users} users", *columns], rows)
    return 0 if passed else MISSED_AIM


if __name__ == "__main__":
    raise SystemExit(main())
