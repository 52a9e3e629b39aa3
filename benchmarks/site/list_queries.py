"""Queries that each list page makes, at 100 and at 10,000 recordings and submissions.

python -m benchmarks.list_queries
"""

import copy
import os
import tempfile
import time
from pathlib import Path
from uuid import uuid4

from atlas_site.serving.startup import upgrade_site
from benchmarks.printing import MISSED_AIM, print_table
from tests.cast import make_user
from tests.lab import InProcess, Lab

SIZES = (100, 10_000)
SLUG = "crowded"
LISTS = (
    "/recordings/",
    "/submissions/",
    "/queue/",
    "/contexts/",
    f"/contexts/{SLUG}/",
    "/operations/",
    "/api/v1/recordings/?page_size=50",
    "/api/v1/submissions/?page_size=50",
    "/api/v1/contexts/",
)


def clone(row, **changes):
    twin = copy.copy(row)
    twin.pk = None
    for name, value in changes.items():
        setattr(twin, name, value)
    return twin


def grow(submission, size):
    """Copies of one real recording, each with its job, run, submission and report."""
    recording = submission.recording

    def insert(rows):
        return type(rows[0]).objects.bulk_create(rows, batch_size=200)

    jobs = insert([clone(recording.job) for _ in range(size - type(recording).objects.count())])
    recordings = insert([clone(recording, job=job) for job in jobs])
    runs = insert([clone(recording.current_run, recording=each) for each in recordings])
    for each, run in zip(recordings, runs, strict=True):
        each.current_run = run
    type(recording).objects.bulk_update(recordings, ["current_run"], batch_size=200)
    submissions = insert([clone(submission, recording=r, animal=uuid4()) for r in recordings])
    insert([clone(submission.report, submission=each) for each in submissions])


def measure():
    from django.db import connection
    from django.test.utils import CaptureQueriesContext
    from rest_framework.test import APIClient

    from curation.models import Submission
    from labeling import jobs

    client = APIClient(HTTP_HOST="localhost")
    client.force_login(make_user("owner", admin=True))
    lab = Lab(InProcess(client, jobs.run_pending), SLUG).found()
    pk, results = lab.submit(1), {address: [] for address in LISTS}
    for size in SIZES:
        grow(Submission.objects.get(pk=pk), size)
        for address in LISTS:
            assert client.get(address).status_code == 200, address
            with CaptureQueriesContext(connection) as queries:
                started = time.process_time()
                client.get(address)
                results[address].append((len(queries), time.process_time() - started))
    return results


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name in [name for name in os.environ if name.startswith("EUTELY_")]:
            del os.environ[name]  # never fill a real site
        os.environ.update(EUTELY_DATA_DIR=folder, EUTELY_LOG_LEVEL="warning")
        Path(folder, "static").mkdir()
        upgrade_site()
        results = measure()
    rows = (
        [f"`{address}`", *(f"{count}, {1000 * seconds:.0f} ms" for count, seconds in row)]
        for address, row in results.items()
    )
    print_table(["Queries and time", *(f"{size:,} recordings" for size in SIZES)], rows)
    return 0 if all(small[0] == large[0] for small, large in results.values()) else MISSED_AIM


if __name__ == "__main__":
    raise SystemExit(main())
