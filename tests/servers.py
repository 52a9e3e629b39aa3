"""Real PostgreSQL, Redis and S3 servers on loopback, for tests and benchmarks.

`python -m tests.servers COMMAND...` runs a command with EUTELY_TEST_DATABASE_URL set to a
PostgreSQL server of its own.
"""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.live import free_port, stop_process, wait_until


class NotInstalled(Exception):
    pass


def find_program(name):
    debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    if found := shutil.which(name) or (debian and str(debian[-1])):
        return found
    raise NotInstalled(f"{name} is not installed")


class Server:
    user = None
    stop_signal = signal.SIGTERM

    def __enter__(self):
        self.port, self.process = free_port(), None
        self.folder = Path(tempfile.mkdtemp(prefix="eutely-server-"))
        try:
            self.prepare()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def prepare(self):
        pass

    def start(self):
        log = self.folder / "log"
        with log.open("a") as output:
            self.process = subprocess.Popen(
                self.command(), cwd=self.folder, user=self.user, stdout=output, stderr=output
            )

        def ready():
            assert self.process.poll() is None, log.read_text()
            return self.answers()

        wait_until(ready, type(self).__name__)

    def stop(self):
        if self.process:
            stop_process(self.process, self.stop_signal)
            self.process = None

    def answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Postgres(Server):
    user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
    stop_signal = signal.SIGQUIT  # no checkpoint: the next start recovers as from a crash

    def __init__(self, *, durable=True):
        self.durable = durable

    def prepare(self):
        if self.user:
            shutil.chown(self.folder, self.user)
        options = ["-D", "data", "-U", "eutely", "-A", "trust", "-E", "UTF8", "--no-locale", "-N"]
        command = [find_program("initdb"), *options]
        subprocess.run(command, cwd=self.folder, user=self.user, check=True, capture_output=True)

    def command(self):
        address = ["-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        return [find_program("postgres"), "-D", "data", *address, *([] if self.durable else ["-F"])]

    def url(self, database="postgres"):
        return f"postgresql://eutely@127.0.0.1:{self.port}/{database}"

    def answers(self):
        import psycopg

        try:
            psycopg.connect(self.url(), connect_timeout=5).close()
        except psycopg.OperationalError:
            return False
        return True

    def new_database(self, name):
        import psycopg

        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return {"EUTELY_DATABASE_URL": self.url(name)}


class Redis(Server):
    stop_signal = signal.SIGKILL  # and nothing is saved, so every message is lost

    def command(self):
        address = ["--bind", "127.0.0.1", "--port", str(self.port)]
        return [find_program("redis-server"), *address, "--save", ""]

    @property
    def environment(self):
        return {"EUTELY_REDIS_URL": f"redis://127.0.0.1:{self.port}/0"}


class S3(Server):
    def command(self):
        return [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(self.port)]

    def new_bucket(self, name):
        import boto3

        url = f"http://127.0.0.1:{self.port}"
        keys = {"aws_access_key_id": "testing", "aws_secret_access_key": "testing"}
        client = boto3.client("s3", endpoint_url=url, region_name="us-east-1", **keys)
        client.create_bucket(Bucket=name)
        return {
            "EUTELY_S3_BUCKET": name,
            "EUTELY_S3_ENDPOINT_URL": url,
            "EUTELY_S3_ACCESS_KEY": "testing",
            "EUTELY_S3_SECRET_KEY": "testing",
        }


if __name__ == "__main__":
    with Postgres(durable=False) as postgres:
        environment = {**os.environ, "EUTELY_TEST_DATABASE_URL": postgres.url()}
        sys.exit(subprocess.call(sys.argv[1:], env=environment))
