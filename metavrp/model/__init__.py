"""Validated, immutable descriptions of problems and of their answers."""
