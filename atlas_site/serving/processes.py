"""The site's processes: web servers, workers, and the chores of their supervisor."""

import logging
import signal
import socket
import sys
import threading
import time

import waitress
from django.conf import settings
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

from atlas_site.archives import orphans
from atlas_site.serving.startup import collect_static_files
from atlas_site.serving.supervisor import Child, Supervisor
from atlas_site.serving.warm_up import compile_the_rest, warm_up
from curation.services.notifications import schedule_digests
from labeling.jobs import sweep
from labeling.jobs.registry import import_tasks
from labeling.jobs.runner import worker_name
from labeling.jobs.worker import work

logger = logging.getLogger(__name__)

# Requests in flight per web process. Answers that wait together share one re-run.
WEB_THREADS = 24
OPEN_CONNECTIONS = 500
TIDY_INTERVAL = 24 * 3600
DIGEST_CHECK = 300  # seconds


def supervise(*, listener: socket.socket | None = None, web: int = 0, workers: int = 0) -> None:
    children = []
    if listener:
        collect_static_files()
        children += [Child("web", lambda: _serve_pages(listener)) for _ in range(web)]
    children += [
        Child(
            "worker",
            lambda: _run_jobs(listener),
            after_death=lambda pid: sweep.bury(worker_name(pid)),
            after_stop=lambda pid: sweep.dismiss(worker_name(pid)),
        )
        for _ in range(workers)
    ]
    if workers:
        children.append(Child("compiler", compile_the_rest, runs_once=True))
    import_tasks()
    sweep.bury_local_dead()
    Supervisor(children, _Chores()).run()


def _serve_pages(listener: socket.socket) -> None:
    application = get_wsgi_application()
    get_resolver().check()  # imports every view, so that the first visitor does not wait for it
    threading.Thread(target=_warm_viewer, daemon=True).start()
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit())  # waitress then winds down
    behind_proxy = {
        "trusted_proxy": "*",
        "trusted_proxy_count": settings.EUTELY_PROXIES,
        "trusted_proxy_headers": "x-forwarded-for x-forwarded-proto",
    }
    waitress.serve(
        application,
        sockets=[listener],
        threads=WEB_THREADS,
        connection_limit=OPEN_CONNECTIONS,
        asyncore_use_poll=True,
        # A table and its image, each up to the limit, and the form around them.
        max_request_body_size=2 * settings.EUTELY_MAX_UPLOAD_BYTES + 2**24,
        ident="Eutely",
        **(behind_proxy if settings.EUTELY_PROXIES else {}),
    )


def _warm_viewer() -> None:
    from labeling.viewer import bridge  # only web processes load Dash

    bridge.warm_up()


def _run_jobs(listener: socket.socket | None) -> None:
    if listener:
        listener.close()
    try:
        warm_up()
    except Exception:  # jobs may well work, and those that do not will say why
        logger.exception("The worker could not warm up")
    work()


class _Chores:
    def __init__(self) -> None:
        self.next_tidy = self.next_digests = 0.0

    def __call__(self) -> None:
        sweep.sweep()
        if time.monotonic() >= self.next_digests:
            self.next_digests = time.monotonic() + DIGEST_CHECK
            schedule_digests()
        if time.monotonic() >= self.next_tidy:
            self.next_tidy = time.monotonic() + TIDY_INTERVAL
            sweep.prune()
            orphans.schedule_sweep()
            call_command("clearsessions")
