"""Where files go across machines. Only sites that use S3 import this: boto3 is slow to load."""

import io
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cache
from http.client import HTTPResponse
from typing import Any

from boto3.s3.transfer import S3TransferRetriesExceededError, TransferConfig
from botocore import exceptions
from botocore.config import Config
from botocore.handlers import add_expect_header
from storages.backends.s3 import S3Storage

# Seconds without a byte from the server. With every try, an outage is refused well within 30.
CONNECT_WAIT, READ_WAIT = 5, 8
TRIES = 2
# A server that trickles is never silent. So a reply has READ_WAIT, and a second more for each so
# many bytes that have come.
SLOWEST_RATE = 64 * 1024
# Seconds after a stall in which the same thread does not ask again: else each step of tidying up
# after the failure would wait as long. What stays behind goes in the sweep of orphan files.
PAUSE = 2.0

_stalled = threading.local()


class BucketStorage(S3Storage):
    client_config = Config(
        connect_timeout=CONNECT_WAIT,
        read_timeout=READ_WAIT,
        retries={"mode": "standard", "total_max_attempts": TRIES},
        # Servers other than Amazon's may not know the newer checksums; we keep our own.
        request_checksum_calculation="when_required",
        response_checksum_validation="when_required",
    )
    # Most files are a few kilobytes.
    transfer_config = TransferConfig(use_threads=False, num_download_attempts=TRIES)
    max_memory_size = 16 * 2**20  # larger downloads go to a temporary file

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Forked processes must not talk over their parent's open connections.
        os.register_at_fork(after_in_child=lambda: self.__setstate__(self.__getstate__()))

    @property
    def connection(self) -> Any:
        """botocore has no setting for a deadline, so its connections get our kind of reply."""
        resource = super().connection
        pools = resource.meta.client._endpoint.http_session._pool_classes_by_scheme
        pools.update({scheme: _with_deadline(pool) for scheme, pool in pools.items()})
        return resource

    def files(self) -> Iterator[tuple[str, datetime]]:
        """Every file's name, and when it was written."""
        prefix = f"{self.location.rstrip('/')}/" if self.location else ""
        for entry in self.bucket.objects.filter(Prefix=prefix):
            yield entry.key.removeprefix(prefix), entry.last_modified

    def _create_session(self) -> Any:
        session = super()._create_session()
        session.events.register("after-call-error.s3", _note_stall)
        session.events.register("before-call.s3", _refuse_after_stall)
        # botocore would read the answer to this header by itself, with no deadline.
        session.events.unregister("before-call.s3", add_expect_header)
        return session

    def _save(self, name: str, content: Any) -> Any:
        with _as_outage():
            return super()._save(name, content)

    def _open(self, name: str, mode: str = "rb") -> Any:
        with _as_outage():
            opened = super()._open(name, mode)
            opened.file.seek(0)  # downloads it, which would otherwise fail in the caller's hands
            return opened


class _Paced(io.RawIOBase):
    """A reply's bytes, headers included. Only the time spent waiting for them counts."""

    def __init__(self, source: Any) -> None:
        self.source, self.seconds_left = source, float(READ_WAIT)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        started = time.monotonic()
        count: int = self.source.readinto(buffer)
        earned = self.seconds_left + count / SLOWEST_RATE - (time.monotonic() - started)
        self.seconds_left = min(earned, READ_WAIT)  # a fast start buys no later trickle
        if self.seconds_left < 0:
            _stalled.until = time.monotonic() + PAUSE
            raise TimeoutError("The file store answers too slowly.")
        return count

    def close(self) -> None:
        self.source.close()
        super().close()


class _Reply(HTTPResponse):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.fp = io.BufferedReader(_Paced(self.fp.detach()))  # type: ignore[has-type]


@cache
def _with_deadline(pool: Any) -> Any:
    if getattr(pool, "has_deadline", False):
        return pool
    connection = type("Connection", (pool.ConnectionCls,), {"response_class": _Reply})
    return type(pool.__name__, (pool,), {"ConnectionCls": connection, "has_deadline": True})


@contextmanager
def _as_outage() -> Iterator[None]:
    """A timeout is also an OSError, which callers would take for a full disk."""
    try:
        yield
    except (
        exceptions.ReadTimeoutError,
        exceptions.ConnectTimeoutError,
        S3TransferRetriesExceededError,
    ) as error:
        raise exceptions.ConnectionError(error=error) from error


def _note_stall(exception: Exception, **_: Any) -> None:
    if isinstance(exception, exceptions.HTTPClientError | exceptions.ConnectTimeoutError):
        _stalled.until = time.monotonic() + PAUSE


def _refuse_after_stall(**_: Any) -> None:
    if time.monotonic() < getattr(_stalled, "until", 0.0):
        raise exceptions.ConnectionError(error="the server has just stalled")
