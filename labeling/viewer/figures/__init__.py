"""Plotly figures as pure functions of arrays.

They are plain dictionaries, since plotly's validating classes would take longer than a re-run.
"""
