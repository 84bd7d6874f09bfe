"""Monte-Carlo simulation: random days are drawn in blocks, and a plan is driven through each block."""
