"""Readers and writers: one module for each file format, over one reader of text and one of tables."""
