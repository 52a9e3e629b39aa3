"""Do once what a first job would, so that the first upload is as quick as the second."""

import logging
import time

from atlas_site.serving.startup import one_at_a_time
from labeling import engine, formats
from labeling.models import BUILTIN_SLUG, Context
from labeling.pipeline import BUILTIN_ATLAS_PATH, builtin_atlas, label_table
from labeling.services.loading import load_atlas

logger = logging.getLogger(__name__)

EXAMPLE = BUILTIN_ATLAS_PATH.parent / "examples" / "synthetic-head-partly-named.csv"


def warm_up() -> None:
    """Workers take turns, so that one compiles the kernels and the others find its cache."""
    started = time.monotonic()
    # As stored: kernels are compiled for each memory layout of their arrays.
    table = formats.table_from_bytes(formats.table_to_bytes(formats.read(EXAMPLE)))
    atlas = _likeliest_atlas()
    with one_at_a_time("kernels"):
        label_table(table, atlas, names=())
        label_table(table, atlas, handedness="right")
    logger.info("A worker is ready", extra={"seconds": round(time.monotonic() - started, 1)})


def _likeliest_atlas() -> engine.Atlas:
    """The one that jobs will find in this process's cache. Its damage must not stop the others."""
    try:
        if version := Context.objects.get(slug=BUILTIN_SLUG).current_version:
            return load_atlas(version)
    except Exception as error:
        logger.warning("Could not load the built-in context's atlas: %s", error)
    return builtin_atlas()
