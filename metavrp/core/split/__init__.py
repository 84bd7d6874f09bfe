"""The optimal split of a giant tour into routes."""
