"""How often names are right, and how honest their probabilities are."""
