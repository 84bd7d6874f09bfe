"""Stages that build on any method."""
