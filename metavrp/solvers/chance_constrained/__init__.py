"""The cheapest plan that is on time on a given share of days."""
