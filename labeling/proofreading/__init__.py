"""Correcting a recording's names: edits, undo, re-runs, what to ask next, and exports."""
