"""Methods that prove a plan optimal, or bound how much better one could be."""
