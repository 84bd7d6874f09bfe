"""A compiled branch and bound over partial plans, for the deadline objectives: the formulation `tree`."""
