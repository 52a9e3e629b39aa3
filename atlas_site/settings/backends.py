"""Database, broker and file storage: all in the data folder, unless the environment says else."""

import sys
from typing import Any

from atlas_site.folders import data_dir
from atlas_site.settings.environment import env, required

EUTELY_DATA_DIR = data_dir()

# Seconds that a request waits for SQLite's one write lock, and for another machine to answer.
_LOCK_WAIT = 60
_CONNECT_WAIT = 5

_database: dict[str, Any] = (
    env.db_url("DATABASE_URL")
    if env.str("DATABASE_URL", "")
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": EUTELY_DATA_DIR / "site.sqlite3"}
)
if _database["ENGINE"].endswith("sqlite3"):
    _database["OPTIONS"] = {
        # A transaction that starts by reading cannot wait for the write lock: it fails at once.
        "transaction_mode": "IMMEDIATE",
        "timeout": _LOCK_WAIT,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
    }
else:
    _database.setdefault("OPTIONS", {}).setdefault("connect_timeout", _CONNECT_WAIT)
DATABASES = {"default": {**_database, "CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}}

# Sign-in limits count in the cache, so every web process must see the same one.
CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.db.DatabaseCache",
        "LOCATION": "cache",
        "OPTIONS": {"MAX_ENTRIES": 100_000},
    }
}

# A worker that is silent for this long is taken for dead, and its job goes to another.
EUTELY_WORKER_SILENCE_SECONDS = env.float("WORKER_SILENCE_SECONDS", 30)

Q_CLUSTER: dict[str, Any] = {
    "name": "eutely",
    "poll": 0.05,
    # Tries and time limits belong to labeling.jobs. These two only quieten django-q2's own check.
    "timeout": 1,
    "retry": 60,
    # A worker is replaced at once if a job took it past 1.2 GB, and past half of that once idle.
    # django-q2 compares this with ru_maxrss, which macOS gives in bytes and Linux in kB.
    "recycle": 0,
    "max_rss": 1_200_000 * (1024 if sys.platform == "darwin" else 1),
}
if _redis_url := env.str("REDIS_URL", ""):
    _waits = f"socket_connect_timeout=1&socket_timeout={_CONNECT_WAIT}"
    Q_CLUSTER["redis"] = f"{_redis_url}{'&' if '?' in _redis_url else '?'}{_waits}"
else:
    Q_CLUSTER["orm"] = "default"

MEDIA_ROOT = EUTELY_DATA_DIR / "files"
_files: dict[str, Any] = {"BACKEND": "atlas_site.storage.DurableStorage"}
if _bucket := env.str("S3_BUCKET", ""):
    _files = {
        "BACKEND": "atlas_site.s3.BucketStorage",
        "OPTIONS": {
            "bucket_name": _bucket,
            # Required, so that the client never goes looking for credentials or a server.
            "endpoint_url": required("S3_ENDPOINT_URL"),
            "access_key": required("S3_ACCESS_KEY"),
            "secret_key": required("S3_SECRET_KEY"),
            "region_name": env.str("S3_REGION", "us-east-1"),
            "location": env.str("S3_PREFIX", ""),
        },
    }

STORAGES = {"default": _files, "staticfiles": {"BACKEND": "atlas_site.storage.StaticStorage"}}
