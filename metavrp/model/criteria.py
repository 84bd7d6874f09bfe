"""The criteria for paths. They stand apart so that `--help` can name them without loading NumPy."""

CRITERIA = ("mean", "target", "budget", "index", "punctuality", "probability")
