"""The binary heap of a tree's shortest paths. An item may be in it more than once."""

from metavrp.jit.decorators import routine
from metavrp.solvers.exact.deadline_bnb.state import Tree


@routine
def push(tree: Tree, item: int, key: float) -> None:
    heap, hole = tree.heap, tree.dive[0].heap_size
    tree.dive[0].heap_size += 1
    while hole and heap[(hole - 1) >> 1].key > key:
        parent = (hole - 1) >> 1
        heap[hole].item, heap[hole].key = heap[parent].item, heap[parent].key
        hole = parent
    heap[hole].item, heap[hole].key = item, key


@routine
def pop(tree: Tree) -> tuple[int, float]:
    heap, size = tree.heap, tree.dive[0].heap_size - 1
    tree.dive[0].heap_size = size
    least, item, key = (heap[0].item, heap[0].key), heap[size].item, heap[size].key
    hole, child = 0, 1
    while child < size:
        if child + 1 < size and heap[child + 1].key < heap[child].key:
            child += 1
        if heap[child].key >= key:
            break
        heap[hole].item, heap[hole].key = heap[child].item, heap[child].key
        hole, child = child, 2 * child + 1
    heap[hole].item, heap[hole].key = item, key
    return least
