"""From measured light to activity. Arrays are (n_tracks, n_frames), with NaN in gaps."""

import warnings

import numpy as np
from scipy.optimize import nnls

from eutely.engine import Floats

SIGNALS = {
    "ratio": "the ratio's change, (R - R0) / R0, where R is signal over marker",
    "dff": "dF/F, (F - F0) / F0",
    "raw": "raw values",
}
RESTING, HIGHEST = 20, 99  # percentiles of a trace
LEAST_REST = 0.05  # of a trace's highest: a cell that is dark at rest has no F0 to divide by
LIFETIMES = np.geomspace(0.1, 30, 120)  # of the dye, in lengths of the movie
FEWEST_FRAMES = 10  # fewer do not tell bleaching from activity
MOST_BLEACHED = 0.05  # of the light at the start: what is less is noise


def derive(kind: str, signal: Floats, marker: Floats | None = None) -> Floats:
    if kind == "raw":
        return signal
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a frame or a track may be all gaps
        values = signal / bleaching(signal)
        if kind == "ratio":
            assert marker is not None
            values /= np.where(marker > 0, marker, np.nan) / bleaching(marker)
        rest, highest = np.nanpercentile(values, [RESTING, HIGHEST], axis=1, keepdims=True)
    unit = np.maximum(rest, LEAST_REST * highest)
    return (values - rest) / np.where(unit > 0, unit, np.nan)


def bleaching(values: Floats) -> Floats:
    """(n_frames,): the share of a channel's light that is left, as c + (1 - c) exp(-t / lifetime).

    It is fitted to the median cell, each over its own mean, so one's activity counts little.
    """
    means = np.nanmean(values, axis=1, keepdims=True)
    level = np.nanmedian(values / np.where(means > 0, means, np.nan), axis=0)
    known, times = np.isfinite(level), np.linspace(0, 1, len(level))
    if known.sum() < FEWEST_FRAMES:
        return np.ones(len(level))
    bases = [np.column_stack([np.ones(len(times)), np.exp(-times / each)]) for each in LIFETIMES]
    fits = [nnls(basis[known], level[known]) for basis in bases]
    best = np.argmin([misfit for _, misfit in fits])
    curve = bases[best] @ fits[best][0]
    return np.maximum(curve / curve[0], MOST_BLEACHED) if curve[0] > 0 else np.ones(len(level))
