"""The MAX-MIN ant system."""
