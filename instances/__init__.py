"""The catalogue of benchmark instances, their best-known values, downloads, and seeded generators."""

from .bakery import bakery
from .catalogue import best_known
from .catalogue import listing as list
from .downloads import fetch
from .generator import generate
from .networks import lattice, scattered
from .sparse_networks import sparse

__all__ = ["bakery", "best_known", "fetch", "generate", "lattice", "list", "scattered", "sparse"]
