"""The methods. Each takes a problem and a run, and offers the run its plans."""
