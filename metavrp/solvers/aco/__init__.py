"""The MAX-MIN ant system (Stützle and Hoos, 2000)."""
