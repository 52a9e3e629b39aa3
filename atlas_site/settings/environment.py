"""Where settings come from: EUTELY_* variables, and two small files in the data folder."""

import os
import secrets
import tempfile
from pathlib import Path

import environ
from django.core.exceptions import ImproperlyConfigured

from atlas_site.folders import data_dir

env = environ.Env()
env.prefix = "EUTELY_"

DEFAULT_SITE_URL = "http://127.0.0.1:8000"


def required(name: str) -> str:
    if value := env.str(name, "").strip():
        return str(value)
    raise ImproperlyConfigured(f"Set {env.prefix}{name}.")


def secret_key() -> str:
    if key := os.environ.get("EUTELY_SECRET_KEY"):
        return key
    path = data_dir() / "secret-key"
    if not path.exists():
        _create_once(path, secrets.token_urlsafe(50))
    return path.read_text().strip()


def site_url() -> str:
    """As configured, or else where `eutely serve` last listened, so that printed links work."""
    remembered = data_dir() / "address"
    fallback = remembered.read_text().strip() if remembered.exists() else ""
    return str(env.str("SITE_URL", "") or fallback or DEFAULT_SITE_URL).rstrip("/")


def _create_once(path: Path, text: str) -> None:
    """Of several processes starting at once one wins, and none reads a half-written file."""
    with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
        draft.write(text)
        draft.flush()
        os.fsync(draft.fileno())
        try:
            os.link(draft.name, path)
        except FileExistsError:
            pass
        except OSError:  # a file system without hard links
            path.touch(mode=0o600)
            path.write_text(text)
