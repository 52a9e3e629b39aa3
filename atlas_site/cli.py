"""The `eutely` command. Each module of `commands` that has `add_arguments` and `run` is one."""

import argparse
import atexit
import gc
import glob
import importlib
import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path

from . import commands
from .commands import site
from .commands.console import error
from .folders import find_room_for_kernels

INTERRUPTED = 130  # the shell's status for Ctrl-C
ALLOCATIONS_PER_COLLECTION = 10_000  # numba goes on loading at the first kernel; Python's is 700
BLAS_THREAD_VARIABLES = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    # Our matrices are small and our workers many: BLAS threads would only fight over the cores.
    for variable in BLAS_THREAD_VARIABLES:
        os.environ.setdefault(variable, "1")
    find_room_for_kernels()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a Windows code page lacks most letters
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _loading() if argv is None else nullcontext():
            parser = _parser(words)
        return _run(parser.parse_args(words))
    except KeyboardInterrupt:
        error("interrupted")
        return INTERRUPTED


@contextmanager
def _loading() -> Iterator[None]:
    """Imports live as long as the process, so searching them for garbage only costs time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
        gc.enable()
        atexit.register(gc.freeze)


def _run(arguments: argparse.Namespace) -> int:
    from eutely.engine import EutelyError

    for name, value in vars(arguments).items():
        if isinstance(value, list) and all(isinstance(each, Path) for each in value):
            setattr(arguments, name, [path for pattern in value for path in _matching(pattern)])
    try:
        return int(arguments.run(arguments) or 0)
    except EutelyError as refusal:
        error(str(refusal))
    except OSError as failure:
        error(f"{failure.filename}: {failure.strerror}" if failure.filename else str(failure))
    return 1


def _matching(pattern: Path) -> list[Path]:
    """Windows' shells leave * and ? to the program. Brackets are only letters there."""
    if os.path.lexists(pattern):
        return [pattern]
    found = glob.glob(str(pattern).replace("[", "[[]"))  # noqa: PTH207 (it may be absolute)
    return sorted(map(Path, found)) or [pattern]


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="eutely", description="Name cells with a probabilistic atlas."
    )
    parser.add_argument("--version", action="version", version=f"eutely {_version(words)}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (path, file) in _command_files().items():
        if not (description := _description(file)):
            continue
        subparser = subparsers.add_parser(
            name, help=description.partition("\n")[0], description=description
        )
        if name in words:  # importing the library for the others would take most of a second
            module = importlib.import_module(path)
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    return parser


def _command_files() -> dict[str, tuple[str, Path]]:
    """By the name that it would have as a command, each module's dotted path and its file."""
    return {
        file.stem.replace("_", "-"): (f"{package.__name__}.{file.stem}", file)
        for package in (commands, site)
        for file in sorted(Path(package.__path__[0]).glob("*.py"))
    }


def _description(file: Path) -> str:
    """A command's docstring, read without importing it. Empty if the module is no command."""
    source = file.read_text(encoding="utf-8")
    return source.split('"""')[1].strip() if "\ndef run(" in source else ""


def _version(words: Sequence[str]) -> str:
    if "--version" not in words:
        return ""  # reading the installed metadata is slow
    from importlib import metadata

    try:
        return metadata.version("eutely")
    except metadata.PackageNotFoundError:
        return importlib.import_module("eutely").__version__


if __name__ == "__main__":
    raise SystemExit(main())
