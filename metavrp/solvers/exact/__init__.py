"""Methods that prove a plan optimal, or bound how much better one could be."""


class RunEndedError(Exception):
    """The time is up, or the run was cancelled. This unwinds the work in hand."""
