"""Count the arcs that good plans use, and protect the busiest."""
