"""A binary heap for kernels, which allocates nothing. It may hold an item more than once."""

import numpy as np

from metavrp.jit.decorators import inline
from metavrp.jit.structs import Struct
from metavrp.model.basics import Floats, Ints


class Heap(Struct):
    items: Ints
    keys: Floats
    size: Ints  # one number, which empties the heap if it is set to 0


def make_heap(capacity: int) -> Heap:
    return Heap(np.zeros(capacity, np.int64), np.zeros(capacity), np.zeros(1, np.int64))


@inline
def push(heap: Heap, item: int, key: float) -> None:
    items, keys, hole = heap.items, heap.keys, heap.size[0]
    heap.size[0] += 1
    while hole and keys[(hole - 1) >> 1] > key:
        parent = (hole - 1) >> 1
        items[hole], keys[hole], hole = items[parent], keys[parent], parent
    items[hole], keys[hole] = item, key


@inline
def pop(heap: Heap) -> tuple[int, float]:
    """Take out the item of least key, and return both."""
    items, keys, size = heap.items, heap.keys, heap.size[0] - 1
    heap.size[0] = size
    least, key, hole = (items[0], keys[0]), keys[size], 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        items[hole], keys[hole], hole = items[child], keys[child], child
    items[hole], keys[hole] = items[size], key
    return least
