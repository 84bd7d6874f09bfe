"""Fleet rows that differ only in name and count, as one vehicle type."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from metavrp.model.fleet import VehicleType
from metavrp.model.plan import Route
from metavrp.model.problem import Problem


def equal_rows(problem: Problem) -> list[list[int]]:
    """The classes of rows that differ only in name and count. With a user's rule each row is one."""
    classes: dict[object, list[int]] = {}
    for row, kind in enumerate(problem.instance.fleet):
        values = tuple(value for name, value in vars(kind).items() if name not in ("name", "count"))
        classes.setdefault(row if problem.objective.rule else values, []).append(row)
    return list(classes.values())


class MergedFleet:
    """A problem whose equal rows are merged, and the translation of routes to it and back.

    A user's rule may tell any two rows apart, so with one nothing is merged.

    Attributes:
        problem: The merged problem; the given one if no two rows are equal.
        members: For each of its rows, those of the given fleet.
    """

    def __init__(self, given: Problem) -> None:
        fleet = given.instance.fleet
        self._given, self.members, self.problem = given, equal_rows(given), given
        if len(self.members) < len(fleet):
            merged = tuple(_merged([fleet[row] for row in rows]) for rows in self.members)
            self.problem = replace(given, instance=replace(given.instance, fleet=merged))

    def merge(self, routes: Sequence[Route]) -> list[Route]:
        """Routes of the given problem, on the merged fleet."""
        merged_row = {row: merged for merged, rows in enumerate(self.members) for row in rows}
        rows = [merged_row[self._given.instance.bases.rows[route.vehicle]] for route in routes]
        return _moved(routes, rows, self._given, self.problem)

    def unmerge(self, routes: Sequence[Route]) -> list[Route]:
        """Routes of the merged problem, each on the first equal row that has a vehicle left."""
        fleet, used, rows = self._given.instance.fleet, Counter[int](), []
        for route in routes:
            members = self.members[self.problem.instance.bases.rows[route.vehicle]]
            rows.append(next((row for row in members if used[row] < fleet[row].available), members[-1]))
            used[rows[-1]] += 1
        return _moved(routes, rows, self.problem, self._given)


def _merged(kinds: list[VehicleType]) -> VehicleType:
    counts = [kind.count for kind in kinds if kind.count is not None]
    return replace(kinds[0], count=sum(counts) if len(counts) == len(kinds) else None)


def _moved(routes: Sequence[Route], rows: list[int], source: Problem, target: Problem) -> list[Route]:
    """The routes on these rows of the target's fleet, from the same depots."""
    bases, starts = target.instance.bases, source.instance.terminals[:, 0].tolist()
    types = {
        pair: kind
        for kind, pair in enumerate(zip(bases.rows.tolist(), bases.terminals[:, 0].tolist(), strict=True))
    }
    return [
        route._replace(vehicle=types[row, starts[route.vehicle]])
        for route, row in zip(routes, rows, strict=True)
    ]
