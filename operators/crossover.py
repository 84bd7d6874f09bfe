"""Crossovers. As in DEAP, each changes two parents in place into two children, and returns them."""

from itertools import chain, filterfalse
from random import Random
from typing import Any, TypeAlias

import numpy as np

from metavrp.model.basics import Floats, Ints
from metavrp.model.errors import require_whole
from metavrp.model.instance import Instance
from metavrp.solvers.genetic.individual import Individual

from .cuts import route_with, two_places

Genes: TypeAlias = list[int]
Children: TypeAlias = tuple[Genes, Genes]


def ox(one: Genes, other: Genes, *, rng: Random) -> Children:
    """Order crossover: keep a stretch, and go on from its end in the other parent's order."""
    start, end = two_places(len(one) + 1, rng)
    first, second, behind = list.copy(one), list.copy(other), len(one) - end
    if len(one) <= 256:  # genes that fit in a byte are sifted three times as fast
        ours: Any = bytearray(first)
        theirs: Any = bytearray(second)
        rest = (theirs[end:] + theirs[:end]).translate(None, ours[start:end])
        others = (ours[end:] + ours[:end]).translate(None, theirs[start:end])
    else:
        rest = [*filterfalse(set(first[start:end]).__contains__, second[end:] + second[:end])]
        others = [*filterfalse(set(second[start:end]).__contains__, first[end:] + first[:end])]
    one[end:], one[:start] = rest[:behind], rest[behind:]
    other[end:], other[:start] = others[:behind], others[behind:]
    return one, other


def pmx(one: Genes, other: Genes, *, rng: Random) -> Children:
    """Partially mapped crossover: exchange a stretch, and mend each duplicate by the pairs within it."""
    start, end = two_places(len(one) + 1, rng)
    one[:], other[:] = _mapped(one, other, start, end), _mapped(other, one, start, end)
    return one, other


def cx(one: Genes, other: Genes, *, rng: Random) -> Children:
    """Cycle crossover: exchange every second cycle, so that each gene keeps its place in one parent."""
    open_places = {gene: place for place, gene in enumerate(one) if gene != other[place]}
    exchange = rng.random() < 0.5
    while open_places:
        place: int | None = open_places.popitem()[1]
        while place is not None:
            following = other[place]
            if exchange:
                one[place], other[place] = other[place], one[place]
            place = open_places.pop(following, None)
        exchange = not exchange
    return one, other


def erx(one: Genes, other: Genes, *, rng: Random) -> Children:
    """Edge recombination: follow the parents' edges, to the customer with the fewest edges left.

    Edges keep their direction, because under time windows a reversed stretch is seldom of use.
    """
    one[:], other[:] = _along_edges(one, other, rng), _along_edges(other, one, rng)
    return one, other


def srex(one: Individual, other: Individual, *, rng: Random, instance: Instance, routes: int = 5) -> Children:
    """Selective route exchange (Nagata and Kobayashi, 2010): take over up to `routes` of the other's routes.

    The first holds a customer whose neighbours differ between the parents. Each further one is chosen to
    leave the fewest remains of the child's own routes, which lose their customers to the new ones.
    """
    require_whole("routes", routes, least=1)
    differ = np.flatnonzero((one.adjacency != other.adjacency) & (one.adjacency > 0) & (other.adjacency > 0))
    if not len(differ):
        return one, other
    ours, theirs = one.routes, other.routes
    own, others = _route_of(ours, len(one)), _route_of(theirs, len(one))
    shared = np.zeros((len(ours) + 1, len(theirs) + 1), np.int64)
    np.add.at(shared, (own, others), 1)
    shared = shared[:-1, :-1]
    for child, kept, donor, route_of, table in (
        (one, ours, theirs, others, shared.T),
        (other, theirs, ours, own, shared),
    ):
        gene = differ[rng.randrange(len(differ))]
        gaps = instance.lengths[1 + gene, 1:][[route[len(route) // 2] for route in donor]]
        chosen = _matching_routes(table, int(route_of[gene]), rng.randint(1, routes), gaps)
        _take_over(child, kept, list(dict.fromkeys(chain(*(donor[route] for route in chosen)))))
    return one, other


def least_penalty(one: Individual, other: Individual, *, rng: Random) -> Children:
    """Begin with the own route of least penalty, then follow the other parent (Sun and Wang, 2016)."""
    ours, theirs = route_with(min, one, rng), route_with(min, other, rng)
    one[:], other[:] = list(dict.fromkeys(ours + other)), list(dict.fromkeys(theirs + one))
    return one, other


def _mapped(keeper: Genes, donor: Genes, start: int, end: int) -> Genes:
    replaced = dict(zip(donor[start:end], keeper[start:end], strict=True))
    rest = keeper[:start] + keeper[end:]
    for place, gene in enumerate(rest):
        while gene in replaced:
            rest[place] = gene = replaced[gene]
    return rest[:start] + donor[start:end] + rest[start:]


def _along_edges(first: Genes, second: Genes, rng: Random) -> Genes:
    successors: list[Genes] = [[] for _ in first]
    for parent in (first, second):
        for gene, following in zip(parent, parent[1:] + parent[:1], strict=True):
            if following not in successors[gene]:
                successors[gene].append(following)
    child, left, spares = [first[0]], set(first[1:]), iter(rng.sample(first, len(first)))
    while left:
        choices = [gene for gene in successors[child[-1]] if gene in left]
        if len(choices) > 1:
            choices.sort(key=lambda gene: len(left.intersection(successors[gene])) + rng.random())
        child.append(choices[0] if choices else next(gene for gene in spares if gene in left))
        left.remove(child[-1])
    return child


def _route_of(routes: list[Genes], genes: int) -> Ints:
    """For each gene a route that visits it, or -1."""
    numbers = np.full(genes, -1)
    numbers[list(chain(*routes))] = np.repeat(np.arange(len(routes)), list(map(len, routes)))
    return numbers


def _matching_routes(shared: Ints, first: int, count: int, gaps: Floats) -> list[int]:
    """Up to `count` of the donor's routes that together come near to whole routes of the child.

    `shared` counts the customers that each of the former has in common with each of the latter. The least of
    `gaps` breaks ties.
    """
    chosen, sizes, taken = [first], shared.sum(axis=0), shared[first]
    for _ in range(count - 1):
        overlaps = shared @ (taken > 0)
        overlaps[chosen] = 0
        if not len(options := np.flatnonzero(overlaps)):
            break
        then = taken + shared[options]
        best = np.lexsort((gaps[options], np.minimum(then, sizes - then).sum(axis=1)))[0]
        chosen.append(int(options[best]))
        taken = then[best]
    return chosen


def _take_over(child: Genes, routes: list[Genes], block: Genes) -> None:
    """Put the block in front of the first route that loses a customer to it."""
    is_taken = set(block).__contains__
    cut = next((child.index(route[0]) for route in routes if any(map(is_taken, route))), 0)
    child[:] = [*filterfalse(is_taken, child[:cut]), *block, *filterfalse(is_taken, child[cut:])]
