"""The file formats of the public benchmark sets."""
