"""Commands that measure accuracy, speed and memory. Each prints its figures as Markdown.

`python -m benchmarks.NAME` runs one, and `python -m benchmarks` renews docs/benchmarks.md.
"""

from pathlib import Path

# A command needs no group in its name. So modules in the groups import each other by full names.
__path__ += [
    str(Path(__file__).with_name(group)) for group in ("naming", "imaging", "timing", "site")
]
