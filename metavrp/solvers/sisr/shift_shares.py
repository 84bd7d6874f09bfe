"""Make room in a route by passing quantities along a chain of routes that share customers."""

from metavrp.core.load import max_load_per_share, min_load_per_share, round_share, spare_load
from metavrp.core.route import rebuild
from metavrp.core.route_arrays import position_of
from metavrp.jit import inline, routine, smaller
from metavrp.solvers.sisr.split_visits import SplitVisits
from metavrp.solvers.sisr.state import SearchState, touch


@routine
def grow_tree(splits: SplitVisits, search: SearchState, root: int, excluded: int, max_routes: int) -> int:
    """Grow a tree of at most `max_routes` routes that share customers from `root`, and return its size.

    Each link's `spare` is then the load that its route could take on with the help of those below it.
    """
    links, routes, state = splits.links, search.routes, search.state[0]
    state.stamp += 1
    links[0].route, search.rows[root].stamp = root, state.stamp
    count, index = 1, 0
    while index < count:
        route = links[index].route
        links[index].spare = spare_load(routes, route)
        for position in range(1, routes.totals[route].size + 1):
            visit = routes.visits[route, position]
            if visit.share == 1 or visit.stop == excluded:
                continue
            for slot in range(splits.listed[visit.stop]):
                other = splits.visitors[visit.stop, slot]
                if count < max_routes and search.rows[other].stamp != state.stamp:
                    new = links[count]
                    new.route, new.parent, new.source = other, index, position
                    new.target = position_of(routes, other, visit.stop)
                    if new.target:
                        search.rows[other].stamp = state.stamp
                        count += 1
        index += 1
    left = 0.0
    for index in range(count - 1, 0, -1):
        child, sibling = links[index], links[index + 1]
        parent = links[child.parent]
        visit = routes.visits[parent.route, child.source]
        if index + 1 == count or sibling.parent != child.parent or sibling.source != child.source:
            left = visit.share
        child.share = smaller(left, child.spare / max_load_per_share(search.data, visit.stop))
        child.freed = min_load_per_share(search.data, visit.stop, routes.totals[parent.route].size + 1)
        parent.spare += child.share * child.freed
        left -= child.share
    return count


@inline
def shift_shares(splits: SplitVisits, search: SearchState, count: int, load: float) -> None:
    """Shift shares down the tree, so that its root can take on `load`. `rebuild_changed` must follow."""
    data, links, routes = search.data, splits.links, search.routes
    links[0].excess, links[0].changed = load - spare_load(routes, links[0].route), 1
    for index in range(1, count):
        child = links[index]
        parent = links[child.parent]
        child.excess, child.changed = 0.0, 0
        if parent.excess > 1e-9 and child.share * child.freed > 1e-9:
            source, target = (
                routes.visits[parent.route, child.source],
                routes.visits[child.route, child.target],
            )
            # A visit that can be given up whole is, as that also saves its detour.
            is_whole = child.share > source.share - 1e-12
            moved = source.share if is_whole else smaller(child.share, parent.excess / child.freed)
            touch(search, child.route)
            source.share = round_share(data, source.stop, source.share - moved)
            target.share = round_share(data, target.stop, target.share + moved)
            parent.excess -= moved * child.freed
            child.excess = moved * max_load_per_share(data, source.stop) - spare_load(routes, child.route)
            child.changed = 1


@inline
def rebuild_changed(splits: SplitVisits, search: SearchState, count: int) -> float:
    """Rebuild the tree's changed routes without their emptied visits, and return the change in cost."""
    routes, change = search.routes, 0.0
    for index in range(count):
        if splits.links[index].changed:
            route = splits.links[index].route
            visits, total, size = routes.visits[route], routes.totals[route], 0
            for position in range(1, total.size + 1):
                if visits[position].share > 0:
                    size += 1
                    visits[size].stop, visits[size].share = visits[position].stop, visits[position].share
            total.size = size
            change -= total.cost
            change += rebuild(routes, route)
    return change
