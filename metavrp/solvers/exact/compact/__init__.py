"""The formulation `compact`: a mixed-integer programme over arcs, for small instances."""
