"""A real site with real workers on loopback, and a real browser. Usable outside pytest too."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urljoin

import requests

from tests.cast import PASSWORD

ROOT = Path(__file__).resolve().parents[1]
EUTELY = (sys.executable, "-m", "atlas_site")
# Seconds. The very first start compiles the kernels, perhaps on a busy machine.
PATIENCE = 400

CHROMIUM_FLAGS = [
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition, what, seconds=PATIENCE):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {seconds} s in vain for {what}.")
        time.sleep(0.1)
    return value


class Api(requests.Session):
    """Takes paths under /api/v1/, such as "recordings/"."""

    def __init__(self, url, token=None):
        super().__init__()
        self.trust_env = False  # no proxy: only this machine is ever asked
        self.base = f"{url}/api/v1/"
        if token:
            self.headers["Authorization"] = f"Token {token}"

    def request(self, method, url, **options):
        options.setdefault("timeout", 120)
        return super().request(method, urljoin(self.base, url), **options)


@dataclass(frozen=True)
class Member:
    name: str
    email: str
    password: str
    token: str
    api: Api


class LiveSite:
    """`with LiveSite(folder) as site` runs `eutely serve` there; keywords are its environment."""

    def __init__(self, data_dir, *, workers=2, port=None, program=EUTELY, **environment):
        self.data_dir, self.workers, self.program = Path(data_dir), workers, program
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.environment = {
            **{k: v for k, v in os.environ.items() if not k.startswith(("EUTELY_", "DJANGO_"))},
            "PYTHONPATH": str(ROOT),
            "EUTELY_DATA_DIR": str(data_dir),
            **environment,
        }
        self.data_dir.mkdir(parents=True, exist_ok=True)
        self.log_path = self.data_dir.with_name(f"{self.data_dir.name}.log")
        self.process = self.console = None
        self.members = {}

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.stop()
            raise

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self.process = self.spawn("serve", "--port", self.port, "--workers", self.workers)
        self.wait_for_workers(self.workers)
        return self

    def stop(self):
        for process in filter(None, (self.console, self.process)):
            stop_process(process)
        self.process = self.console = None

    def spawn(self, *words):
        with self.log_path.open("a") as log:
            command = [*self.program, *map(str, words)]
            return subprocess.Popen(
                command, env=self.environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def run(self, *words):
        """Another `eutely` command, on this site's data."""
        command = [*self.program, *map(str, words)]
        return subprocess.run(
            command, env=self.environment, capture_output=True, text=True, timeout=PATIENCE
        )

    def health(self):
        try:
            with Api(self.url) as visitor:
                return visitor.get("/healthz").json()
        except requests.ConnectionError:
            return {"database": False, "workers": 0}

    def wait_for_workers(self, count):
        def ready():
            assert self.process.poll() is None, f"The site stopped:\n{self.log()}"
            return self.health()["workers"] >= count

        wait_until(ready, f"{count} workers; see {self.log_path}")

    def log(self):
        return self.log_path.read_text()

    def web_pid(self):
        return int(re.findall(r"Started a web process \(pid (\d+)", self.log())[-1])

    def evaluate(self, expression):
        """The value of a Python expression in a process that has this site's database open."""
        if self.console is None:
            self.console = subprocess.Popen(
                [sys.executable, "-m", "tests.console"],
                env={**self.environment, "PYTHONPATH": str(ROOT)},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
        print(json.dumps(expression), file=self.console.stdin, flush=True)
        answer = json.loads(self.console.stdout.readline())
        assert "error" not in answer, answer["error"]
        return answer["value"]

    def api_of(self, name):
        """The API, as a user who exists already."""
        user = f"User.objects.get(username={name!r})"
        return Api(self.url, self.evaluate(f"create_token({user}, 'tests')"))

    def add_user(self, name, *, admin=False):
        """The member of that name, made on first use."""
        if name not in self.members:
            token = self.evaluate(f"create_token(make_user({name!r}, admin={admin}), 'tests')")
            api = Api(self.url, token)
            self.members[name] = Member(name, f"{name}@example.org", PASSWORD, token, api)
        return self.members[name]


def stop_process(process, number=signal.SIGTERM):
    process.send_signal(number)
    try:
        process.communicate(timeout=30)
    except subprocess.TimeoutExpired:
        process.kill()
        process.communicate()


def launch_chromium(playwright):
    """The system's Chromium if there is one, or else Playwright's own."""
    found = (shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome"))
    path = os.environ.get("EUTELY_TEST_CHROMIUM") or next(filter(None, found), None)
    return playwright.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)


def sign_in(page, member):
    page.goto("/accounts/login/")
    page.fill("[name=login]", member.name)
    page.fill("[name=password]", member.password)
    page.click("main button[type=submit]")
    page.wait_for_url(lambda url: "/accounts/login/" not in url)
