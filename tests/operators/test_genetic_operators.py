import itertools
from collections import Counter
from random import Random

import numpy as np
import pytest
from metavrp.operators import crossover, mutation, selection

from metavrp import Instance
from metavrp.core.packed import pack
from metavrp.model.plan import Route
from metavrp.solvers.genetic.individual import Individual
from metavrp.solvers.genetic.stock_selections import adapted
from metavrp.solvers.plugins import Operator, find_operator


def individual(*routes, cost=1.0, unserved=(), penalties=None):
    made = Individual.of(dict.fromkeys([*itertools.chain(*routes), *unserved]))
    plan = pack([Route.whole([gene + 1 for gene in route]) for route in routes])
    made.assign(len(unserved), cost, plan, np.ones(len(routes)), penalties and np.array(penalties))
    return made


def crossings(operator, genes=9):
    """Random parents and their children."""
    rng = Random(0)
    for _ in range(200):
        one, other = (rng.sample(range(genes), genes) for _ in range(2))
        yield one, other, operator(one[:], other[:], rng=rng)


def edges(tour):
    return set(zip(tour, tour[1:] + tour[:1], strict=True))


@pytest.mark.parametrize("genes", [1, 2, 3, 9])
@pytest.mark.parametrize("operator", [crossover.ox, crossover.pmx, crossover.cx, crossover.erx])
def test_children_hold_each_gene_once(operator, genes):
    for _, _, children in crossings(operator, genes):
        assert [sorted(child) for child in children] == [list(range(genes))] * 2


@pytest.mark.parametrize(
    ("operator", "children"),
    [
        (crossover.ox, ([7, 6, 2, 3, 4, 5, 1, 0], [3, 4, 0, 7, 6, 5, 1, 2])),
        (crossover.pmx, ([2, 1, 0, 7, 6, 5, 4, 3], [5, 1, 2, 3, 4, 0, 6, 7])),
    ],
)
def test_worked_examples(monkeypatch, operator, children):
    monkeypatch.setattr(crossover, "two_places", lambda count, rng: (2, 5))
    found = operator(list(range(8)), [5, 1, 0, 7, 6, 2, 4, 3], rng=Random(0))
    assert found == children


@pytest.mark.parametrize("genes", [256, 257])
def test_ox_keeps_a_stretch_and_the_order_of_the_rest_at_any_size(monkeypatch, genes):
    monkeypatch.setattr(crossover, "two_places", lambda count, rng: (100, genes))
    for one, other, (child, _) in itertools.islice(crossings(crossover.ox, genes), 3):
        assert child == sorted(one[:100], key=other.index) + one[100:]


def test_cx_leaves_each_gene_in_the_place_it_has_in_one_parent():
    new = 0
    for one, other, children in crossings(crossover.cx):
        assert list(map(set, zip(*children, strict=True))) == list(map(set, zip(one, other, strict=True)))
        new += children[0] not in (one, other)
    assert new > 100


def test_erx_takes_a_foreign_edge_only_at_a_dead_end():
    for one, other, (child, _) in crossings(crossover.erx):
        known = edges(one) | edges(other)
        for place, edge in enumerate(itertools.pairwise(child)):
            assert edge in known or not any((edge[0], gene) in known for gene in child[place + 1 :])


def srex_children(ours, theirs, **options):
    line = Instance.from_arrays([(stop, 0) for stop in range(11)])
    pairs = (
        crossover.srex(individual(*ours), individual(*theirs), rng=Random(seed), instance=line, **options)
        for seed in range(40)
    )
    return {"".join(map(str, one)) for one, _ in pairs}


def test_srex_hands_over_a_route_that_differs_and_keeps_the_order_of_the_rest():
    ours, theirs = ([0, 1, 2], [3, 4, 5], [6, 7]), ([6, 7], [1, 0, 3], [5, 2, 4])
    assert srex_children(ours, theirs, routes=1) == {"10324567", "52401367"}
    assert srex_children(ours, ours) == {"01234567"}


def test_srex_adds_the_route_that_leaves_the_fewest_remains():
    ours, theirs = ([0, 1, 2, 3], [4, 5], [6, 7, 8, 9]), ([0, 4], [1, 2, 5], [3, 6], [7, 8, 9])
    with_two = srex_children(ours, theirs, routes=2) - srex_children(ours, theirs, routes=1)
    assert with_two == {"0412536789", "1250436789", "3678901245", "7893601245"}


def test_least_penalty_keeps_the_most_punctual_route_and_the_order_of_the_other_parent():
    found = set()
    for seed in range(20):
        one = individual([0, 1], [2, 3], [4, 5], penalties=[3, 1, 2])
        other = individual([5, 3], [1, 4], [2, 0], penalties=[0, 7, 0])
        children = crossover.least_penalty(one, other, rng=Random(seed))
        found.add(tuple("".join(map(str, child)) for child in children))
    assert found == {("235140", "530124"), ("235140", "201345")}


def test_worst_route_swaps_a_customer_of_the_latest_route_with_any_other():
    found = set()
    for seed in range(60):
        (child,) = mutation.worst_route(individual([0], [1, 2], [3], penalties=[3, 5, 0]), rng=Random(seed))
        found.add(tuple(gene for place, gene in enumerate(child) if gene != place))
    assert found == {(1, 0), (2, 0), (3, 1), (3, 2)}


@pytest.mark.parametrize(
    "routes", [[], [[0, 1, 2, 3]], [[0, 1], [1], [1, 2], [2, 0], [3, 2], [3]]], ids=["none", "one", "shared"]
)
def test_operators_on_routes_cope_with_any_routes(routes):
    line = Instance.from_arrays([(stop, 0) for stop in range(5)])
    for rng in map(Random, range(30)):
        parents = [individual(*routes, unserved=[] if routes else range(4)) for _ in range(5)]
        children = [
            *crossover.srex(*parents[:2], rng=rng, instance=line),
            *crossover.least_penalty(*parents[2:4], rng=rng),
            *mutation.worst_route(parents[4], rng=rng),
        ]
        assert [sorted(child) for child in children] == [[0, 1, 2, 3]] * 5


def test_swap_moves_two_genes_for_each_pair():
    def moved(seed, pairs):
        (child,) = mutation.swap(list(range(30)), rng=Random(seed), pairs=pairs)
        assert sorted(child) == list(range(30))
        return sum(gene != place for place, gene in enumerate(child))

    assert {moved(seed, 1) for seed in range(50)} == {2}
    assert max(moved(seed, 3) for seed in range(50)) == 6


@pytest.mark.parametrize(("longest", "lengths"), [(None, {2, 3, 4, 5, 6}), (3, {2, 3})])
def test_inversion_reverses_one_stretch(longest, lengths):
    found = set()
    for seed in range(100):
        (child,) = mutation.inversion(list(range(6)), rng=Random(seed), longest=longest)
        first, *_, last = (place for place, gene in enumerate(child) if gene != place)
        assert child[first : last + 1] == list(range(last, first - 1, -1))
        found.add(last + 1 - first)
    assert found == lengths


def shares(chosen):
    return {cost: count / len(chosen) for cost, count in Counter(one.cost for one in chosen).items()}


def test_a_tournament_of_two_favours_by_rank():
    population = [individual([0], cost=cost) for cost in (30, 10, 20)]
    chosen = selection.tournament(population, 20_000, rng=Random(0))
    assert shares(chosen) == pytest.approx({10: 5 / 9, 20: 3 / 9, 30: 1 / 9}, abs=0.01)


@pytest.mark.parametrize("costs", [(10, 20), (-10, 0), (0, 10)])
def test_roulette_favours_the_cheap_and_the_complete(costs):
    population = [individual([0, 1], cost=cost) for cost in costs]
    population.append(individual([0], cost=costs[0] + 1, unserved=[1]))
    chosen = selection.roulette(population, 20_000, rng=Random(0))
    assert shares(chosen) == pytest.approx({costs[0]: 4 / 7, costs[1]: 2 / 7, costs[0] + 1: 1 / 7}, abs=0.01)


def test_roulette_chooses_among_the_punctual_by_their_transport_cost():
    population = [individual([0], cost=cost) for cost in (100, 300, 100 + 5e6)]
    chosen = shares(selection.roulette(population, 20_000, rng=Random(0)))
    assert (chosen[100], chosen[300]) == pytest.approx((0.75, 0.25), abs=0.01)


def test_roulette_always_takes_the_elite():
    population = [individual([0], cost=100 + cost) for cost in range(50)]
    for seed in range(10):
        assert {100, 101} <= {
            one.cost for one in selection.roulette(population, 3, rng=Random(seed), elite=2)
        }


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("selRoulette", (4 / 7, 2 / 7, 1 / 7)),
        ("selStochasticUniversalSampling", (4 / 7, 2 / 7, 1 / 7)),
        ("selTournament(tournsize=2)", (5 / 9, 3 / 9, 1 / 9)),
        ("selDoubleTournament(fitness_size=2, parsimony_size=1, fitness_first=true)", (5 / 9, 3 / 9, 1 / 9)),
        ("selTournamentDCD", (38 / 66, 22 / 66, 6 / 66)),  # pairs out of four copies of each
        ("selLexicase", (1, 0, 0)),
        ("selEpsilonLexicase(epsilon=10)", (1 / 2, 1 / 2, 0)),
        ("selAutomaticEpsilonLexicase", (1, 0, 0)),
        *[(name, (1 / 3, 1 / 3, 1 / 3)) for name in ("selRandom", "selBest", "selNSGA2", "selSPEA2")],
    ],
)
def test_deap_s_selections_do_not_favour_the_dear_or_the_incomplete(name, expected):
    population = [
        individual([0, 1], cost=10),
        individual([0, 1], cost=20),
        individual([0], cost=5, unserved=[1]),
    ]
    spec = f"deap:{name}"
    select = adapted(find_operator("selection", spec), Operator("selection", spec, 0), Random(0))
    chosen = [one for _ in range(1000) for one in select(population[::-1], 3)]
    assert len(chosen) == 3000
    assert set(map(id, chosen)) <= set(map(id, population))
    assert [shares(chosen).get(cost, 0) for cost in (10, 20, 5)] == pytest.approx(expected, abs=0.03)
