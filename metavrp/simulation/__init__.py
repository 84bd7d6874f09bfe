"""Monte-Carlo simulation: a plan is driven through blocks of random days, and the counts become estimates."""
