"""The formulation `pricing`: branch-price-and-cut over routes. `tree.branch_and_price` runs it."""
