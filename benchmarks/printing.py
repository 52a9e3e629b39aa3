"""Figures go to stdout as Markdown, and progress to stderr."""

import sys
from collections.abc import Iterable, Sequence

MISSED_AIM = 3  # an exit status: unlike after a crash, the figures stand
Figure = tuple[str, float, str, float]  # what, its value, and "at least" or "at most" what


def print_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Rows appear as they are computed. Floats get two decimals."""
    print(f"{_line(header)}\n|{'---|' * len(header)}")
    for row in rows:
        print(_line(row), flush=True)
    print()


def report_figures(title: str, figures: Sequence[Figure]) -> int:
    """Prints each beside its aim, and gives the exit status."""
    missed = [
        value < aim if side == "at least" else side == "at most" and value > aim
        for _, value, side, aim in figures
    ]
    print_table(
        [title, "Value", "Aim"],
        (
            [what, f"{value:.3f}", f"{side} {aim:g}{', missed' if miss else ''}" if side else ""]
            for (what, value, side, aim), miss in zip(figures, missed, strict=True)
        ),
    )
    return MISSED_AIM if any(missed) else 0


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _line(cells: Sequence[object]) -> str:
    texts = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    return f"| {' | '.join(texts)} |"
