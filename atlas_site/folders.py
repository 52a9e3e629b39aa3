"""The folders that a site reads and writes. No Django."""

import os
from pathlib import Path

PACKAGE_DIR = Path(__file__).resolve().parent


def data_dir() -> Path:
    """Everything that a site on one machine stores. Created, for its owner only, if missing."""
    default = Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "eutely"
    folder = Path(os.environ.get("EUTELY_DATA_DIR") or default).expanduser().resolve()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def asset_dir(name: str) -> Path:
    """`templates` or `static`: inside this package in a wheel, beside it in a checkout."""
    packaged = PACKAGE_DIR / name
    return packaged if packaged.is_dir() else PACKAGE_DIR.parent / name
