"""Traces in a table with a row for each ROI and frame."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from eutely.engine import Floats, Ints, Notice

from ..columns import AXES, parse_header
from ..errors import UnreadableFile, counted, listing, quote
from ..limits import Limits
from ..naming.names import guess_naming
from ..naming.origins import split_by_origin
from ..notices import ReadCode
from ..sheets.moments import settle_frames
from ..sheets.numbers import is_number
from ..sheets.sheet import Sheet, numbered
from ..spreadsheet import restore_text
from ..table import Movie
from .clock import Clock, clock_of, is_clock, seconds_in
from .reading import Reading, TraceCode
from .tidying import clock_column, holds_words

# In order of preference: a number outlasts a name, and a spot's own ID follows no cell.
IDENTITIES = (
    *("roi", "roi_id", "track_id", "trackid", "spot_track_id", "track", "blob_ix", "particle"),
    *("cell_id", "neuron_id", "id", "cell", "neuron", "name", "label"),
)
COUNTERS = ("", "index", "unnamed_0", "slice")
_NO_SIGNAL = re.compile(
    rf"{'|'.join([*IDENTITIES, *COUNTERS, *AXES])}|(?:track_)?probability|piece_of|ch|channel"
    r"|unit|quality|radius|visibility|status|manual_spot_color|(?:pos|position|size)_[xyz]"
)
_USUAL_SIGNAL = re.compile(r"mean|(?:mean_)?intensity(?:_ch\d+)?|gce_quant|trace")
_NO_TRACK = ("", "nan", "NaN", "None", "-1")
_CHANNEL_IN_LABEL = re.compile(r"\bc:(\d+)")


class NotTracks(UnreadableFile):
    """The table's numbers follow no cells, so its frames have yet to be linked."""


def is_signal(key: str) -> bool:
    return not _NO_SIGNAL.fullmatch(key)


def channels_of(sheet: Sheet, column: int | None) -> list[str]:
    """Each row's, from its column or from Fiji's label; none if the table does not say."""
    if column is not None:
        texts = (re.sub(r"[.,]0+$", "", text) for text in sheet.texts(column))
        return [text if text.lower() != "nan" else "" for text in texts]
    label = sheet.find("label")
    if label is None or not any(map(_CHANNEL_IN_LABEL.search, sheet.sample(label))):
        return []
    return ["".join(_CHANNEL_IN_LABEL.findall(text)[:1]) for text in sheet.texts(label)]


def names_beside(sheet: Sheet, identity: int) -> tuple[list[str], list[int]]:
    """People's names for the rows, beside their numbers, and the column that holds them."""
    origin = sheet.find("origin")
    for key in ("name", "neuron", "cell", "neuron_id", "label", "id"):
        column = sheet.find(key)
        if column is None or column == identity or not holds_words(sheet, column):
            continue
        names = [restore_text(text) for text in sheet.texts(column)]
        distinct = set(names)
        if len(distinct) > 1 and (key == "name" or guess_naming(distinct) == "celegans"):
            origins = [] if origin is None else sheet.texts(origin)
            return split_by_origin(names, [], origins)[0], [column]
    return [], []


def long_readings(sheet: Sheet, identity: int, limits: Limits) -> list[Reading]:
    """None if no ROI has several rows."""
    tracked = ~np.isin(sheet.values[:, identity], _NO_TRACK)
    lines, sheet = sheet.lines[~tracked], sheet.select(tracked)
    ids = [re.sub(r"(?<=\d)[.,]0$", "", restore_text(text)) for text in sheet.texts(identity)]
    if sheet.keys[identity] == "label":  # Fiji's is image:ROI:slice
        ids = [[*text.split(":"), text][1] for text in ids]
    if not ids or 2 * len(set(ids)) > len(ids) + 1:
        return []
    column = _moment_column(sheet)
    if column is None and len(set(ids)) < 2:
        return []
    notices = []
    if len(lines):
        text = f"Skipped {counted(len(lines), 'row')} of no ROI, on line {listing(lines)}."
        notices.append(Notice(ReadCode.ROWS_SKIPPED, text))
    channels = np.array(channels_of(sheet, sheet.find("ch", "channel")) or [""] * len(ids))
    distinct = list(dict.fromkeys(channels.tolist()))
    readings = []
    for channel in distinct:
        rows = np.flatnonzero(channels == channel)
        own = [ids[row] for row in rows]
        for reading in _of_channel(sheet.select(rows), own, identity, column, limits):
            if len(distinct) > 1:
                layout = f"{reading.layout}, in channel {channel}"
                reading = replace(reading, key=f"{reading.key}:ch{channel}", layout=layout)
            readings.append(reading.noting(notices))
    return readings


def _moment_column(sheet: Sheet) -> int | None:
    """Slices are taken one after another, so a volume's ROIs may each have a time of their own."""
    column, frame = clock_column(sheet), sheet.find("frame")
    if column is None or frame is None:
        return column
    counts = [len(np.unique(sheet.values[:, at])) for at in (column, frame)]
    return frame if counts[0] > counts[1] > 1 else column


def _of_channel(
    sheet: Sheet, ids: list[str], identity: int, column: int | None, limits: Limits
) -> list[Reading]:
    if column is None:
        counts = Counter(ids)
        if len(set(counts.values())) > 1:
            raise UnreadableFile(
                "The ROIs have different numbers of rows, and no column says which frames are "
                "missing. Add a column called frame."
            )
        seen: Counter[str] = Counter()
        stamps = np.array([seen.update([each]) or seen[each] for each in ids], float)
    elif not np.isfinite(stamps := sheet.numbers(column)).all():
        raise sheet.error("the time is missing.", int(np.isfinite(stamps).argmin()), column)
    rois, frames = numbered(ids), np.unique(stamps, return_inverse=True)[1]
    first = np.unique(rois * (frames.max() + 1) + frames, return_index=True)[1]
    for row in np.setdiff1d(np.arange(len(ids)), first)[:1]:
        cause = f"ROI {quote(ids[row])} is given twice for one time. Keep one animal and channel."
        raise sheet.error(cause, row, identity)
    roles = {axis: at for axis in AXES if (at := sheet.find(axis)) is not None}
    if column is not None and sheet.keys[identity] in ("roi", "id", "label") and len(roles) > 1:
        roles |= {"roi": identity, "frame": column}
        if not holds_words(sheet, identity) and "roi" not in settle_frames(sheet, roles, {})[1]:
            raise NotTracks(
                f"{quote(sheet.title(identity))} numbers each frame's ROIs anew, so it follows no "
                "cell. Give this table as a movie: its frames are then linked."
            )
    columns = {
        sheet.title(at): sheet.numbers(at)
        for at in sheet.leading_columns
        if is_signal(sheet.keys[at]) and not is_clock(sheet.headers[at])
        if any(map(is_number, sheet.sample(at))) and not holds_words(sheet, at)
    }
    clock = clock_of("frame" if column is None else sheet.headers[column], stamps)
    links = sheet.find("track_probability")
    readings = spread(ids, clock, columns, None if links is None else sheet.numbers(links), limits)
    names = _usual(names_beside(sheet, identity)[0], rois)
    usual = {sheet.title(at) for at, key in enumerate(sheet.keys) if _USUAL_SIGNAL.fullmatch(key)}
    return [replace(each, names=names, is_usual=each.key in usual) for each in readings]


def spread(
    ids: Sequence[str],
    clock: Clock,
    columns: Mapping[str, Floats],
    links: Floats | None,
    limits: Limits,
) -> list[Reading]:
    """Each column as traces. All but `limits` have an entry for each row."""
    assert clock.times is not None
    rois, times, notices = numbered(ids), np.unique(clock.times), []
    steps = np.diff(times)
    if clock.title == "frame" and not (times % 1).any() and (steps == 1).sum() > len(steps) / 2:
        limits.check("max_rows", np.ptp(times), "The frames' numbers lie too far apart")
        every = np.arange(times[0], times[-1] + 1)
        if lost := [f"{frame:.0f}" for frame in np.setdiff1d(every, times)]:
            text = f"Frame {listing(lost)} has no rows, and was kept as a frame without values."
            notices.append(Notice(TraceCode.FRAMES_EMPTY, text))
        times = every
    shape = (rois.max() + 1, len(times))
    limits.check("max_rows", shape[0] * shape[1] / 4, "The traces would take too many rows")
    frames, labels = np.searchsorted(times, clock.times), tuple(dict.fromkeys(ids))

    def wide(column: Floats) -> Floats:
        values = np.full(shape, np.nan)
        values[rois, frames] = column
        return values

    chances = None if links is None else wide(links)
    return [
        Reading(title, f"{quote(title)} in a row for each ROI and frame", wide(column), labels)
        .timed(clock._replace(times=times))
        .noting(notices)
        .linked(chances)
        for title, column in columns.items()
    ]


def movie_readings(movie: Movie, tracks: Ints, links: Floats) -> list[Reading]:
    """Every column of values, along tracks that count from 1; 0 is none."""
    table, limits = movie.rows, Limits.from_environment()
    titles = {role: title for title, role in table.columns.items()}
    columns = {titles.get(name, name): table.rois.columns[name] for name in table.channels}
    clock = clock_of(titles.get("frame", "frame"), movie.frames)
    if movie.spare:
        texts = np.column_stack(list(movie.spare.values()))
        spare = Sheet(tuple(movie.spare), texts, np.arange(len(movie)) + 2, 1)
        numeric = [at for at in spare.leading_columns if spare.holds_only_numbers(at)]
        spare = spare.with_decimal(numeric, None, [])
        for at in numeric:
            header, values = spare.headers[at], spare.numbers(at)
            is_timed = is_clock(header) and seconds_in(header) and not clock.unit
            if is_timed and len(np.unique(values)) == len(movie.frame_numbers):
                clock = clock_of(header, values)
            elif is_signal(spare.keys[at]) and not is_clock(header):
                columns[header] = values
    # Rows of no track stay, under a number of their own, so that every frame keeps its place.
    order = np.argsort(tracks, kind="stable")
    assert clock.times is not None
    clock, columns = (
        clock._replace(times=clock.times[order]),
        {k: v[order] for k, v in columns.items()},
    )
    first = int(tracks.min() == 0)
    return [
        replace(
            each,
            values=each.values[first:],
            labels=each.labels[first:],
            links=None if each.links is None else each.links[first:],
            is_usual=bool(_USUAL_SIGNAL.fullmatch(parse_header(each.key).key)),
        )
        for each in spread(
            list(map(str, tracks[order].tolist())), clock, columns, links[order], limits
        )
    ]


def _usual(names: Sequence[str], rois: Ints) -> tuple[str, ...]:
    """Each ROI's most frequent name; none if they number the rows instead."""
    held = Counter(pair for pair in zip(rois.tolist(), names, strict=False) if pair[1])
    if not held or len(held) > 2 * (rois.max() + 1):
        return ()
    usual = dict(pair for pair, _ in reversed(held.most_common()))
    return tuple(usual.get(roi, "") for roi in range(rois.max() + 1))
