"""The compact MIP as a file for other solvers."""

import math
import os

from metavrp.io.atomic import check_output, replacing
from metavrp.io.text import PathLike
from metavrp.model.problem import Problem
from metavrp.solvers.exact.compact.layers import layers_of, max_routes, require_small
from metavrp.solvers.exact.compact.model import CompactModel, Goal

END_MARKERS = {".lp": b"end", ".mps": b"endata"}
# A file of about 500 MB.
MAX_COLUMNS = 2_000_000


def export_model(problem: Problem, path: PathLike) -> None:
    """Write the MIP without pooled vehicles or an upper bound, so that its optimum is the problem's."""
    ending, objective = check_output(path, END_MARKERS), problem.objective
    singles = [max_routes(problem, kind) for kind in problem.fleet]
    require_small(problem, singles, MAX_COLUMNS)
    goal = Goal(objective.value(1.0, 0.0), objective.value(0.0, 1.0))
    mip = CompactModel(problem, layers_of(problem, singles), goal, math.inf).mip
    highs = mip.to_highs()
    for column, name in enumerate(mip.names()):
        highs.passColName(column, name)
    with replacing(path) as temporary:
        highs.writeModel(str(temporary))
        with temporary.open("rb") as file:  # HiGHS does not notice a full disk
            file.seek(max(file.seek(0, os.SEEK_END) - 20, 0))
            if not file.read().rstrip().lower().endswith(END_MARKERS[ending]):
                raise OSError("the file was cut short")
