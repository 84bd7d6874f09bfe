"""Text about a simulation: what its figures are shares of, and what they rest on."""

from collections.abc import Iterator

from metavrp.model.result import Result
from metavrp.model.simulation import LEVELS, Simulation
from metavrp.model.uncertainty import SAMPLED
from metavrp.report.text import count, interval_text, percent, time_of_day

# For each level of service, what its measured share is of.
SHARES_OF = {
    "plan": "of days",
    "route": "of days on the worst route",
    "stop": "of days at the worst stop",
    "delivery": "of deliveries",
}


def level_of(result: Result) -> str:
    return str(result.settings.get("on_time_per", "plan"))


def targets(result: Result) -> dict[str, str]:
    """The run's targets in words, by the rule that a plan breaks if it misses them."""
    per, words = level_of(result), {}
    if share := result.settings.get("on_time"):
        words["on-time"] = "on time " + LEVELS[per].format(f"{100 * share:g}%")
    if share := result.settings.get("within_capacity"):
        days = LEVELS["plan" if per == "plan" else "route"].format(f"{100 * share:g}%")
        words["within-capacity"] = f"within capacity {days}"
    return words


def missed_targets(result: Result) -> list[str]:
    broken = {violation.rule for violation in result.violations}
    return [words for rule, words in targets(result).items() if rule in broken]


def verdict(result: Result, simulation: Simulation) -> str:
    """Whether a feasible plan is shown to reach its targets, as a clause."""
    if not simulation.confirmed:
        return "but the observations are too few to confirm the on-time target"
    text = "and the targets are confirmed" if len(targets(result)) > 1 else "and the target is confirmed"
    if simulation.observed_days is None or "on-time" not in targets(result):
        return text + " on simulated days that the search never saw" * _was_searched(result)
    if (distribution := result.problem.distribution) not in SAMPLED:
        return f"and the target is reached with {distribution} times, but not tested on the observations"
    if simulation.held_out_days:
        return f"{text} on observations that the search never saw"
    return f"{text}, if the plan was not fitted to these observations"


def basis(result: Result, simulation: Simulation) -> str | None:
    """The observations behind the figures; `None` if there are none."""
    if (observed := simulation.observed_days) is None:
        return None
    problem, held_out = result.problem, simulation.held_out_days
    text = count(observed, "observed day")
    if problem.distribution != "joint-samples":
        is_even = problem.instance.samples and problem.instance.samples.aligned
        text = f"{'' if is_even else 'at least '}{count(observed, 'observation')} of each observed arc"
    parts = [text]
    if problem.distribution not in SAMPLED:
        parts.append("only their means and extremes are used (see --distribution)")
    if held_out is not None:
        parts.append(f"the figures are of the {held_out:,} that were kept from the search")
    elif not _was_searched(result):
        parts.append("the plan is taken not to be fitted to them")
    elif problem.distribution in SAMPLED:
        parts.append("the plan was fitted to them, and the figures are lowered for that")
    else:
        parts.append("the plan was fitted to them")
    return "; ".join(parts)


def on_time_figures(result: Result, simulation: Simulation) -> Iterator[tuple[str, str, str]]:
    """The on-time share at the level of service, and then the plan's: each with its noun and interval."""
    # Days that are drawn from observations know no more than those, so their number would mislead.
    days = "of days" if simulation.observed_days else f"of {count(simulation.days, 'simulated day')}"
    if (per := level_of(result)) != "plan":
        yield percent(simulation.service_level), SHARES_OF[per], interval_text(simulation.service_interval)
        days += " for the whole plan"
    yield percent(simulation.on_time), days, interval_text(simulation.interval)


def on_time_clause(result: Result, simulation: Simulation) -> str:
    """The share at the level of service for a headline, with its interval if it rests on observations."""
    per, share = level_of(result), percent(simulation.service_level)
    text = f"on time {'for' if per == 'delivery' else 'on'} {share} {SHARES_OF[per]}"
    if simulation.observed_days is None:
        return text
    return f"{text} (95% interval {interval_text(simulation.service_interval)})"


def notes(result: Result) -> list[str]:
    target, is_sampled = result.settings.get("on_time"), result.problem.distribution in SAMPLED
    return result.simulation.notes(target, is_sampled=is_sampled) if result.simulation else []


def overload_figure(result: Result, simulation: Simulation) -> tuple[str, str]:
    """The share of overloaded days at the level of service, and what it is of."""
    if level_of(result) == "plan":
        return percent(simulation.overload), "of days, in at least one vehicle"
    worst = max(route.overload for route in simulation.routes)
    return percent(worst), f"{SHARES_OF['route']}, and {percent(simulation.overload)} in at least one vehicle"


def arrival_columns(result: Result) -> dict[str, list[str]]:
    """Each visit's simulated arrivals and on-time share as text, by column title."""
    if not result.simulation:
        return {}
    instance, stops = result.problem.instance, result.simulation.stops
    ranges = ((stop.arrival_low, stop.arrival_high) for stop in stops)
    return {
        "median": [time_of_day(instance, stop.arrival_median) for stop in stops],
        "5% to 95%": [" to ".join(time_of_day(instance, end) for end in ends) for ends in ranges],
        "on time": [percent(stop.on_time) for stop in stops],
    }


def _was_searched(result: Result) -> bool:
    return "method" in result.settings
