"""Stacks and movies: detecting, linking, matching, and the whole way to named traces."""
