"""Checks on the values that the browser sends to callbacks."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from eutely.engine import Floats
from labeling.exceptions import InvalidInput


def _refusal(what: str) -> InvalidInput:
    return InvalidInput(f"The viewer was sent {what} that it cannot use. Reload the page.")


def fields(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict | None):
        raise _refusal("settings")
    return value or {}


def whole(value: Any) -> int:
    if type(value) is not int:
        raise _refusal("a number")
    return value


def optional(value: Any) -> int | None:
    return None if value is None else whole(value)


def index(value: Any, count: int) -> int | None:
    if value is not None and not 0 <= whole(value) < count:
        raise _refusal("an ROI or cell")
    return None if value is None else int(value)


def number(value: Any, lowest: float = -math.inf, highest: float = math.inf) -> float:
    if type(value) not in (int, float) or not lowest <= value <= highest or abs(value) > 1e12:
        raise _refusal("a number")
    return float(value)


def numbers(value: Any) -> list[float]:
    if not isinstance(value, list) or len(value) > 3:
        raise _refusal("a place")
    return [number(entry) for entry in value]


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise _refusal("a name")
    return value


def choice(value: Any, allowed: Collection[str]) -> str:
    """One of `allowed`; the first by default."""
    if value is None:
        return next(iter(allowed))
    if text(value) not in allowed:
        raise _refusal("a choice")
    return str(value)


def texts(value: Any) -> list[str]:
    if not isinstance(value, list | None):
        raise _refusal("a choice")
    return [text(item) for item in value or ()]


def rotation(value: Any, n_axes: int) -> Floats | None:
    """A matrix that turns or mirrors, and so keeps the aspect ratio true."""
    if value is None:
        return None
    if not isinstance(value, list) or len(value) != n_axes**2:
        raise _refusal("a view")
    matrix = np.array([number(entry) for entry in value]).reshape(n_axes, n_axes)
    if not np.allclose(matrix @ matrix.T, np.eye(n_axes), atol=1e-6):
        raise _refusal("a view")
    return matrix
