"""The one reader, shared by the site, the API, the command line and notebooks."""

from dataclasses import replace
from functools import partial
from typing import IO

from .assembly.assemble import assemble, assemble_movie
from .isolation import read_isolated
from .kinds import kind_of
from .limits import FEWEST_ROIS, Limits
from .options import MOVIE, ReadOptions
from .rows import Rows
from .sheets.delimited import read_delimited
from .sheets.nuclei_series import read_nuclei_series
from .source import Source, name_of, opened, size_of
from .table import Movie, Table


def read(
    source: Source,
    options: ReadOptions | None = None,
    *,
    name: str = "",
    image: Source | None = None,
    limits: Limits | None = None,
    fewest_rois: int = FEWEST_ROIS,
) -> Table:
    """Recognises the format by content. `image` holds the intensities for a label image."""
    options, limits = options or ReadOptions(), limits or Limits.from_environment()
    notices: list[str] = []
    with opened(source, limits) as stream:
        rows = _read_rows(stream, name or name_of(source), image, options, limits, notices)
    return assemble(rows, options, limits, notices, fewest_rois)


def read_movie(
    source: Source,
    options: ReadOptions | None = None,
    *,
    name: str = "",
    limits: Limits | None = None,
) -> Movie:
    """All rows with their frames, of any file that `read` takes; of NWB, its calcium tracks."""
    options, limits = options or ReadOptions(), limits or Limits.from_environment()
    notices: list[str] = []
    with opened(source, limits) as stream:
        options = replace(options, recording=MOVIE) if kind_of(stream) == "hdf5" else options
        rows = _read_rows(stream, name or name_of(source), None, options, limits, notices)
    return assemble_movie(rows, options, limits, notices)


def _read_rows(
    stream: IO[bytes],
    name: str,
    image: Source | None,
    options: ReadOptions,
    limits: Limits,
    notices: list[str],
) -> Rows:
    # The binary formats' libraries are slow to import, and most files are text.
    kind = kind_of(stream)
    if kind == "hdf5":
        from .nwb import read_nwb

        return read_isolated(partial(read_nwb, stream, options, limits), stream, limits, notices)
    if kind == "image":
        from .raster.label_image import read_label_image

        return read_label_image(stream, image, options, limits, notices)
    size = size_of(stream)
    limits.check("max_file_bytes", size, f"The file has {size:,} bytes")
    if kind == "workbook":
        from .sheets.workbook import read_workbook

        reader = partial(read_workbook, stream, options, limits)
        return read_isolated(reader, stream, limits, notices)
    if kind == "roi_set":
        from .clicks.roi_set import read_roi_set

        return read_isolated(
            partial(read_roi_set, stream, options, limits), stream, limits, notices
        )
    if kind == "nuclei_series":
        return read_nuclei_series(stream, options, limits, notices)
    if kind == "cell_counter":
        from .clicks.cell_counter import read_cell_counter

        reader = partial(read_cell_counter, stream, options, limits)
        return read_isolated(reader, stream, limits, notices)
    return read_delimited(stream, name, options, limits, notices)
