"""Refusals of a file or of the options for reading it."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence

from eutely.engine import EutelyError

QUOTED_LENGTH = 40  # characters of a user's text that a message repeats: half a line
LISTED_COUNT = 6  # items that a message lists before "and N more": enough to see a pattern


class BadOption(EutelyError):
    """A voxel size, a mapping or a limit that makes no sense."""


class UnreadableFile(EutelyError):
    """The message starts with the line and column, where there is one."""

    def __init__(self, message: str, *, line: int | None = None, column: str | None = None):
        place = [f"line {line}"] if line is not None else []
        place += [f"column {quote(column)}"] if column is not None else []
        prefix = ", ".join(place)
        super().__init__(f"{prefix[0].upper()}{prefix[1:]}: {message}" if prefix else message)
        self.line = line
        self.column = column


class OverLimit(UnreadableFile):
    """The file is larger than the configured limits allow."""


class RawStack(UnreadableFile):
    """A microscope's image, in which the cells have yet to be detected."""


class NoRoiTable(UnreadableFile):
    """An NWB file with tracks alone, which has no place for names."""


class UnknownTable(UnreadableFile):
    """A table that a mapping of its columns may make readable, with what the form shows."""

    def __init__(
        self,
        message: str,
        *,
        line: int | None = None,
        column: str | None = None,
        headers: Sequence[str] = (),
        rows: Sequence[Sequence[str]] = (),
        guess: Mapping[str, str] | None = None,
        flags: str = "",
    ):
        """`flags` ends the message with what to type; `cause`, for a page, is the rest."""
        super().__init__(f"{message} {flags}".strip(), line=line, column=column)
        self.cause = str(self).removesuffix(flags).strip()
        self.headers = tuple(headers)
        self.rows = tuple(tuple(row) for row in rows)
        self.guess = dict(guess or {})

    @property
    def signature(self) -> str:
        return header_signature(self.headers)


class SeveralRecordings(UnknownTable):
    """A table of several animals or images. `ReadOptions.recording` chooses among `recordings`."""

    recordings: tuple[str, ...] = ()

    @classmethod
    def of(cls, table: UnknownTable, recordings: Sequence[str]) -> "SeveralRecordings":
        several = cls(str(table), headers=table.headers, rows=table.rows, guess=table.guess)
        several.cause, several.recordings = table.cause, tuple(recordings)
        return several


def header_signature(headers: Iterable[str]) -> str:
    """A key shared by the tables that have these headers, in any case or order."""
    cleaned = sorted({header.strip().casefold() for header in headers} - {""})
    return hashlib.sha256("\n".join(cleaned).encode()).hexdigest()


def quote(text: str) -> str:
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:QUOTED_LENGTH])
    return f'"{shown}..."' if len(text) > QUOTED_LENGTH else f'"{shown}"'


def listing(items: Iterable[object]) -> str:
    texts = [quote(str(item))[1:-1] for item in items]
    rest = len(texts) - LISTED_COUNT
    return ", ".join(texts[:LISTED_COUNT]) + (f" and {rest:,} more" if rest > 0 else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
