"""Compile the engine's kernels, or load them from their cache, before the first job comes."""

import logging
import time
from dataclasses import replace

from atlas_site.serving.startup import one_at_a_time
from labeling import engine
from labeling.engine.draw import draw_animal
from labeling.pipeline import builtin_atlas

logger = logging.getLogger(__name__)


def warm_up() -> None:
    """Workers take turns, so that one compiles and the others find its cache."""
    started, atlas = time.monotonic(), builtin_atlas()
    named = draw_animal(atlas, seed=0)
    unnamed = replace(named, claims=(engine.Claim(),) * len(named.claims), handedness="unknown")
    with one_at_a_time("kernels"):
        engine.label(atlas, unnamed)
        engine.label(atlas, named)
    logger.info("A worker is ready", extra={"seconds": round(time.monotonic() - started, 1)})
