"""The papers' exact methods for the deadline objectives, on SCIP."""
