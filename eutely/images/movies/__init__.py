"""A movie's images: the animal's postures, its cells, and their light in each volume."""
