"""Reading a recording's table, with its stack if it has one, and the fields that store it."""

from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from django.core.files import File

from eutely import images
from eutely.engine import Notice, code_of
from eutely.formats import ReadCode, ReadOptions, Table, UnreadableFile, read, table_to_bytes
from eutely.images import StackCode, StackOptions
from eutely.pipeline.movies.linking import MovieCode
from labeling.models import Recording
from labeling.stacks import intake

from .files import Stage
from .loading import opened

LABEL_IMAGE = "label_image"


def read_table(
    file: "File[Any]",
    name: str,
    image: "File[Any] | None",
    options: ReadOptions,
    stack: StackOptions = StackOptions(),  # noqa: B008
) -> Table:
    """ROIs get from their stack what they lack: colours, and the voxel size."""
    if image is None:
        return _to_be_linked(read(rewound(file), options, name=name))
    own = read(rewound(file), replace(options, channels={}), name=name)
    if own.channels and own.format != LABEL_IMAGE:
        if own.ask_voxel_size:
            stated = images.describe(rewound(image), axes=stack.axes)[
                (stack.scene or 1) - 1
            ].voxel_size
            options = replace(options, voxel_size=stated)
        return read(rewound(file), options, name=name)
    try:
        return images.read_with_stack(
            rewound(file), rewound(image), options, stack, name=name
        ).table
    except UnreadableFile as misfit:
        if own.format == LABEL_IMAGE:
            raise
        unmeasured = Notice(StackCode.POINTS_OFF_NUCLEI, f"No colours were measured. {misfit}")
        return replace(own, notices=(*own.notices, unmeasured))


def _to_be_linked(table: Table) -> Table:
    """The notice's code marks the stored table for `movies.linking`."""
    if table.movie is None:
        return table
    text = (
        f"This is a movie of {len(table.movie.frame_numbers):,} frames without track numbers. "
        "Its first frame is shown, and all are used when it is labelled."
    )
    of_all = table.movie.rows.notices
    kept = (each for each in table.notices if each in of_all or code_of(each) != ReadCode.PART_READ)
    return replace(table, notices=(*kept, Notice(MovieCode.FRAMES_LINKED, text)))


def has_frames(stored: Table) -> bool:
    """Whether its file is a movie, be it of tracks or one that waits to be linked."""
    return stored.rois.tracks is not None or MovieCode.FRAMES_LINKED in map(code_of, stored.notices)


def read_stored(
    recording: Recording, options: ReadOptions, image: "File[Any] | None" = None
) -> Table:
    stack = StackOptions() if image else intake.options_of(recording)
    with ExitStack() as files:
        file = files.enter_context(opened(str(recording.file), recording.checksum))
        if image is None and recording.image:
            image = files.enter_context(opened(str(recording.image), recording.image_checksum))
            stack = intake.as_read(image, recording.stack)
        return read_table(file, recording.filename, image, options, stack)


def table_fields(stage: Stage, table: Table | None, options: ReadOptions) -> dict[str, Any]:
    if table is None:
        return {"read_options": options.to_json()}
    stored = stage.store("tables", table_to_bytes(table), ".npz")
    return {
        "read_options": options.to_json(),
        "table": stored.name,
        "table_checksum": stored.checksum,
        "table_size": stored.size,
        "format": table.format,
        "roi_count": len(table),
        "notices": [one_line(notice) for notice in table.notices],
        "notice_codes": [code_of(notice) for notice in table.notices],
    }


def one_line(text: str, length: int | None = None) -> str:
    """Without control characters, which PostgreSQL or a header would refuse."""
    return "".join(c if c.isprintable() else " " for c in text).strip()[:length]


def rewound(file: "File[Any]") -> Any:
    file.seek(0)
    return file
