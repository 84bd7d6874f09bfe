"""The plain-Python judge of plans, and proofs of infeasibility. It shares no code with `core`."""
