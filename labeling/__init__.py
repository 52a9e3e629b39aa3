"""Contexts, recordings and their names."""
