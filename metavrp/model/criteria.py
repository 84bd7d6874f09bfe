"""The names of the criteria for paths, in a module that `--help` can load without NumPy."""

CRITERIA = ("mean", "target", "budget", "index", "punctuality", "probability")
