"""The atlas and the examples that ship with Eutely, and the commands that make them."""
