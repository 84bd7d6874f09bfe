"""Planners' tables: CSV files, workbooks and DataFrames."""
