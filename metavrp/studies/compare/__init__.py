"""Methods side by side, on several instances and seeds."""
