"""Studies that solve a problem many times. `runner.py` makes the runs of all of them."""
