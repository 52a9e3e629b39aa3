"""CSV whose text a spreadsheet shows as text, and does not run."""

from collections.abc import Iterable, Mapping

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def safe_text(text: str) -> str:
    """Puts an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{text}" if text.lstrip("' ").startswith(_FORMULA_STARTS) else text


def restore_text(text: str) -> str:
    """Undoes `safe_text`."""
    return text[1:] if text.startswith("'") and safe_text(text[1:]) == text else text


def csv_text(text: str) -> str:
    """A safe and, if need be, quoted cell. Semicolons separate cells in much of the world."""
    if text.isalnum():
        return text
    text = safe_text(text)
    if any(letter in text for letter in ',;"\n\r\t') or text.startswith("#"):
        return '"' + text.replace('"', '""') + '"'
    return text


def csv_bytes(headers: Iterable[str], columns: Iterable[Iterable[str]]) -> bytes:
    """The columns' cells must already be numbers or `csv_text`."""
    lines = [",".join(map(csv_text, headers)), *map(",".join, zip(*columns, strict=True))]
    return ("\n".join(lines) + "\n").encode()


def with_columns(table: bytes, texts: Mapping[str, str]) -> bytes:
    """What `csv_bytes` wrote, with further columns that have one text in every row."""
    header, row = (
        ",".join(["", *map(csv_text, each)]).encode() for each in (texts, texts.values())
    )
    parts = table.split(b'"')  # every other one is inside quotes, where a line end ends no row
    parts[::2] = [part.replace(b"\n", row + b"\n") for part in parts[::2]]
    return b'"'.join(parts).replace(row + b"\n", header + b"\n", 1)
