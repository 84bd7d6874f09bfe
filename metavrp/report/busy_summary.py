"""The answer of `busy_roads` in a few lines for people."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from metavrp.model.instance import Instance
from metavrp.report.text import abridged, amount, count, interval_text, percent, shorten, table

BUSIEST = 6
MAX_REASONS = 3
NOTES = """\
Γ counts the arcs of the whole network that take their highest time. Costs are at mean travel times.
The bound holds for one constraint under a true budget: it is no guarantee for these plans."""


def summary(
    instance: Instance,
    days: pd.DataFrame,
    frequencies: pd.DataFrame,
    plans: pd.DataFrame,
    settings: Mapping[str, Any],
    seconds: float,
    observed_days: int | None,
) -> str:
    size = f"{instance.name}, {count(instance.customers, 'customer')}, rounding {instance.rounding}"
    facts = [("Instance", size), *_count_rows(days, frequencies, settings)]
    if "protect" in settings:
        facts.append(("Protected", "the arcs that can be delayed most, however seldom they are used"))
    if plans["violation"].notna().any():
        basis = f"share of {count(settings['days'], 'simulated day')}, the same for all plans"
        if observed_days:
            basis = f"share of the days to come, estimated from {count(observed_days, 'observed day')}"
        facts.append(("Late", basis))
    facts.append(("Effort", f"{settings['method']}, {seconds:.1f} s in all"))
    if plans.empty:
        return table(facts, "<<")
    failed = plans[plans["reason"].notna()]
    names = [
        f"Γ = {gamma:g}{' (random arcs)' if control else ''}"
        for gamma, control in zip(failed["gamma"], failed["control"], strict=True)
    ]
    parts = table(facts, "<<"), _plan_table(plans), "\n".join(_reasons(names, failed)), NOTES
    return "\n\n".join(filter(None, parts))


def _count_rows(
    days: pd.DataFrame, frequencies: pd.DataFrame, settings: Mapping[str, Any]
) -> Iterator[tuple[str, str]]:
    failed, noun = days[days["reason"].notna()], "day" if "solved_days" in settings else "past plan"
    source = f"{len(days) - len(failed):,} of {count(settings.get('solved_days', len(days)), noun)}"
    yield "Counted", f"{source}: {count(len(frequencies), 'arc')} used"
    if len(failed):
        yield "No plan", f"for {count(len(failed), noun)}"
        yield from (("", line) for line in _reasons([f"{noun} {day}" for day in failed["day"]], failed))
    if len(frequencies):
        arcs = frequencies.head(BUSIEST).itertuples(index=False)
        yield "Busiest", ", ".join(f"{start}→{end} ({times:,})" for start, end, times in arcs)


def _reasons(names: list[str], failed: pd.DataFrame) -> list[str]:
    pairs = zip(names, failed["reason"], strict=True)
    return abridged([f"{name}: {shorten(reason, 160)}" for name, reason in pairs], MAX_REASONS)


def _plan_table(plans: pd.DataFrame) -> str:
    """The table of plans, with several controls shown by their means."""
    has_control = bool(plans["control"].any())
    rows = [["Γ", "routes", "cost", "late", "95% interval", "bound"]]
    rows[0] += ["random arcs: cost", "late", ""] if has_control else []
    for plan in plans[plans["control"] == 0].to_dict("records"):
        interval = plan["violation_low"], plan["violation_high"]
        row = [f"{plan['gamma']:g}", str(plan["routes"] or "-")]
        row += [amount(plan["objective"]) if plan["routes"] else plan["status"], _share(plan["violation"])]
        row.append("-" if math.isnan(plan["violation"]) else interval_text(interval))
        row.append(f"{plan['single_constraint_bound']:.3g}")
        if has_control:
            random = plans[(plans["control"] > 0) & (plans["gamma"] == plan["gamma"])]
            missing = int(random["objective"].isna().sum())
            row += [amount(random["objective"].mean()), _share(random["violation"].mean())]
            row.append(f"{missing} of {len(random)} without a plan" if missing else "")
        rows.append(row)
    return table(rows, ">>>>>>" + ">><" * has_control)


def _share(value: float) -> str:
    return "-" if math.isnan(value) else percent(value)
