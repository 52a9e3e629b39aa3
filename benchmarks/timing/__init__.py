"""The time and memory of the library and the command line."""
