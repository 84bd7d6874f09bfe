"""Choosing a method's operators and parameters by evidence."""
