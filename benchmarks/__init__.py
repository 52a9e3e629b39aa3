"""Commands that measure accuracy, speed and memory: `python -m benchmarks.NAME`."""
