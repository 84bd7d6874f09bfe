"""The one way to do many runs: hand a function and its tasks to an executor."""
