"""VROOM's JSON: its problems in, and its answers in and out."""
