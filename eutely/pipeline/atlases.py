"""Opening atlases, and what their names tell."""

import os
from dataclasses import replace
from functools import cache
from pathlib import Path

from eutely import engine
from eutely.engine import UnreadableAtlas
from eutely.formats import Limits, cell_class

from .anatomy import BodyAxes, body_axes_of
from .builtin.registry import BUILTINS, DEFAULT_ATLAS

BUILTIN_ATLAS_PATH = BUILTINS[DEFAULT_ATLAS].path


def builtin_atlas(name: str = DEFAULT_ATLAS) -> "engine.Atlas":
    return _shipped(BUILTINS[name].path, BUILTINS[name].authors)


@cache
def _shipped(path: Path, authors: str) -> "engine.Atlas":
    atlas = engine.atlas_from_bytes(path.read_bytes())
    return replace(atlas, metadata={**atlas.metadata, "authors": authors})


def load_atlas(path: str | os.PathLike[str]) -> "engine.Atlas":
    """An atlas file or, where there is no such file, the built-in atlas of that name."""
    if os.fspath(path) in BUILTINS and not Path(path).is_file():
        return builtin_atlas(os.fspath(path))
    limits = Limits.from_environment()
    try:
        size = Path(path).stat().st_size
        limits.check("max_unpacked_bytes", size, f"The atlas file has {size:,} bytes")
        atlas = engine.atlas_from_bytes(Path(path).read_bytes())
    except OSError as failure:
        raise UnreadableAtlas(
            f"The atlas {path} cannot be opened: {failure.strerror}. "
            f"The built-in ones are {', '.join(BUILTINS)}."
        ) from failure
    except UnreadableAtlas as refusal:
        raise UnreadableAtlas(f"{path}: {refusal}") from refusal
    check_cell_count(len(atlas.cells))
    return atlas


def check_cell_count(count: int) -> None:
    Limits.from_environment().check("max_cells", count, f"The atlas would have {count:,} cells")


def has_classes(atlas: "engine.Atlas") -> bool:
    """Whether some of its cells are left and right partners, as AVAL and AVAR are, or kin."""
    if atlas.options.lineage:
        return True
    if atlas.options.naming != "celegans" or not atlas.kind.names_one_roi:
        return False
    return any(cell_class(cell) != cell for cell in atlas.cells)


def body_axes(atlas: "engine.Atlas") -> BodyAxes | None:
    if atlas.options.naming != "celegans" and not atlas.options.lineage:
        return None
    return body_axes_of(atlas.cells, atlas.gaussian.mean[:, : atlas.n_axes])
