"""Vehicle routing when travel times and demands are uncertain.

    instance = metavrp.read("r101_20")
    result = metavrp.solve(instance, metavrp.Uncertainty(deviation=0.3, gamma=2), time=1)

The names below are the public interface. Each is imported on first use, which keeps the command line quick.
"""

import importlib as _importlib
import typing as _typing

from metavrp import model as _model

if _typing.TYPE_CHECKING:
    from metavrp import instances as instances  # type: ignore[attr-defined]  # a package only once installed
    from metavrp import kernels as kernels
    from metavrp import risk as risk
    from metavrp.io.plans import read_plan as read_plan
    from metavrp.io.plans import write as write
    from metavrp.io.reading import read as read
    from metavrp.io.roads import read_network as read_network
    from metavrp.io.writing import write_instance as write_instance
    from metavrp.model.errors import InputError as InputError
    from metavrp.model.fleet import Break as Break
    from metavrp.model.fleet import VehicleType as VehicleType
    from metavrp.model.instance import Instance as Instance
    from metavrp.model.objective import Objective as Objective
    from metavrp.model.plan import Plan as Plan
    from metavrp.model.profile import Profile as Profile
    from metavrp.model.result import Interrupted as Interrupted
    from metavrp.model.result import Result as Result
    from metavrp.model.simulation import Simulation as Simulation
    from metavrp.model.uncertainty import Uncertainty as Uncertainty
    from metavrp.paths import path as path
    from metavrp.report.convergence import plot_convergence as plot_convergence
    from metavrp.report.page import write_report as write_report
    from metavrp.report.routes import plot_routes as plot_routes
    from metavrp.report.timetable import plot_timetable as plot_timetable
    from metavrp.solvers.aco.parameters import Ants as Ants
    from metavrp.solvers.check import check as check
    from metavrp.solvers.evaluator import Evaluator as Evaluator
    from metavrp.solvers.exact.parameters import Exact as Exact
    from metavrp.solvers.genetic.parameters import Genetic as Genetic
    from metavrp.solvers.simulate import simulate as simulate
    from metavrp.solvers.sisr.parameters import Search as Search
    from metavrp.solvers.solving import solve as solve
    from metavrp.studies.busy_roads.study import busy_roads as busy_roads
    from metavrp.studies.compare.study import compare as compare
    from metavrp.studies.demo import demo as demo
    from metavrp.studies.inverse.study import inverse as inverse
    from metavrp.studies.sweep.study import sweep as sweep
    from metavrp.studies.tune.study import tune as tune

__version__ = "0.1.0"

_HOMES = {
    "Ants": "solvers.aco.parameters",
    "Break": "model.fleet",
    "Evaluator": "solvers.evaluator",
    "Exact": "solvers.exact.parameters",
    "Genetic": "solvers.genetic.parameters",
    "InputError": "model.errors",
    "Instance": "model.instance",
    "Interrupted": "model.result",
    "Objective": "model.objective",
    "Plan": "model.plan",
    "Profile": "model.profile",
    "Result": "model.result",
    "Search": "solvers.sisr.parameters",
    "Simulation": "model.simulation",
    "Uncertainty": "model.uncertainty",
    "VehicleType": "model.fleet",
    "busy_roads": "studies.busy_roads.study",
    "check": "solvers.check",
    "compare": "studies.compare.study",
    "demo": "studies.demo",
    "inverse": "studies.inverse.study",
    "path": "paths",
    "plot_convergence": "report.convergence",
    "plot_routes": "report.routes",
    "plot_timetable": "report.timetable",
    "read": "io.reading",
    "read_network": "io.roads",
    "read_plan": "io.plans",
    "simulate": "solvers.simulate",
    "solve": "solvers.solving",
    "sweep": "studies.sweep.study",
    "tune": "studies.tune.study",
    "write": "io.plans",
    "write_instance": "io.writing",
    "write_report": "report.page",
}
__all__ = sorted([*_HOMES, "instances", "kernels", "risk"])


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not _typing.TYPE_CHECKING:  # a type checker that saw this would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(_importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
        if name in __all__:
            return _importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    _model.read_frame = lambda stops, **options: __getattr__("read")(stops, **options)
