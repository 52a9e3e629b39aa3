"""Every journey in turn: `python -m benchmarks.journeys`. Each is also a command of its own."""

from benchmarks.journeys import matching, movies

if __name__ == "__main__":
    raise SystemExit(max([journey.main([]) for journey in (matching, movies)]))
