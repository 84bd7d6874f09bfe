"""How good an arc looks to an ant before any pheromone is laid.

A rule is called once a run as `rule(instance)`. It returns a matrix shaped like `instance.distance`, of
numbers from 0 up: the higher, the likelier. Row 0 is for a route's first customer, and column 0 for the
return to the depot. Only ratios within a row count. The diagonal and missing arcs may hold anything.
"""

import numpy as np

from metavrp.model.basics import Floats
from metavrp.model.instance import Instance


def distance(instance: Instance) -> Floats:
    """One over the arc's length. An arc of no length counts as the shortest of the others."""
    lengths = instance.distance
    shortest = lengths.min(where=lengths > 0, initial=np.inf)
    return np.asarray(1 / np.maximum(lengths, shortest if shortest < np.inf else 1.0))


def savings(instance: Instance) -> Floats:
    """The distance saved by driving the arc instead of going by way of the depot (Clarke and Wright).

    The depot's own arcs save nothing. So that they can be chosen, every arc gets a tenth of the mean distance
    from the depot on top.
    """
    exists = np.isfinite(instance.distance)
    lengths = np.where(exists, instance.distance, instance.distance.max(where=exists, initial=0.0))
    saved = lengths[:, :1] + lengths[:1, :] - lengths
    return np.asarray(np.maximum(saved, 0.0) + (0.1 * lengths[0, 1:].mean() or 1.0))
