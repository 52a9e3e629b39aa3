"""The arithmetic of curation, on animals and atlases. No Django."""
