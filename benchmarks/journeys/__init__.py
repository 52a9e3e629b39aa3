"""Whole journeys, through the commands, scored on the files that a user ends with."""
