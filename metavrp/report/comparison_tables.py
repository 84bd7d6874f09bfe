"""The answer of `compare` in tables for people."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from metavrp.io.markup import TextTable
from metavrp.model.objective import DEADLINE_KINDS
from metavrp.report.risks import figure
from metavrp.report.text import abridged, amount, captioned, count, run_limits, shorten

SIGNIFICANCE_LEVEL = 0.05
MAX_LINES = 24
MAX_FAILURES = 5


def tables(
    methods: pd.DataFrame, tests: pd.DataFrame, cases: pd.DataFrame, settings: Mapping[str, Any]
) -> list[TextTable]:
    """The tables that are not empty. The one by instance is the last."""
    objective = settings.get("objective", "cost")
    made = [_by_method(methods, settings), _tests(tests), _by_instance(cases, objective)]
    if objective in DEADLINE_KINDS:
        made = list(map(_without_gamma, made))
    return [each for each in made if len(each.rows) > 1]


def summary(
    runs: pd.DataFrame, shown: Sequence[TextTable], roundings: Sequence[str], planned: int, seconds: float
) -> str:
    done = count(len(runs), "run") if len(runs) == planned else f"{len(runs):,} of {count(planned, 'run')}"
    if runs.empty:
        return f"Finished {done}."
    instances = count(runs["instance"].nunique(), "instance")
    parts = [f"{done} on {instances}, rounding {' and '.join(roundings)}, in {seconds:.1f} s"]
    for each in shown:
        if each is shown[-1] and len(each.rows) > MAX_LINES + 1:
            parts.append("For the table by instance, use --out FILE.md.")
        else:
            parts.append(captioned(each))
    parts.append("\n".join([*_without_plans(runs), *failures(runs)]))
    return "\n\n".join(filter(None, parts))


def failures(runs: pd.DataFrame) -> list[str]:
    lines = [
        f"Failed: {run['method']} on {_case(run)}, seed {run['seed']}: {shorten(run['error'], 300)}"
        for run in runs[runs["error"].notna()].to_dict("records")
    ]
    return abridged(lines, MAX_FAILURES)


def _without_plans(runs: pd.DataFrame) -> Iterator[str]:
    cases = runs.drop_duplicates(["instance", "gamma"])
    kinds = {"No plan exists": cases["gap_to"] == "infeasible", "No plan was found": cases["gap_to"].isna()}
    for text, chosen in kinds.items():
        if chosen.any():
            yield f"{text}: {shorten(', '.join(map(_case, cases[chosen].to_dict('records'))), 400)}"


def _by_method(methods: pd.DataFrame, settings: Mapping[str, Any]) -> TextTable:
    target = f"{100 * settings['target']:g}%"
    header = ["Γ", "gap to", "method", "instances", "plans", "mean", "best", "worst", "spread", "no gap"]
    rows = [[*header, f"within {target}", "after"]]
    for line in methods.to_dict("records"):
        row = [f"{line['gamma']:g}", line["gap_to"], line["method"], str(line["instances"])]
        row += [_plans(line), *(_gap(line[name]) for name in ("mean_gap", "best_gap", "worst_gap", "spread"))]
        rows.append([*row, str(line["matched"]), str(line["reached"]), _seconds(line["time_to_target"])])
    stopping = ", ".join(run_limits(settings))
    caption = (
        f"Gaps by method ({stopping}). Mean, best and spread (standard deviation) are over the "
        "seeds, averaged over the instances. The last columns count runs, and give their median time to "
        f"{target}."
    )
    if (methods["worst_gap"] == math.inf).any():
        caption += " Any value above a reference of 0 has an infinite gap."
    return TextTable(caption, rows, "><<" + ">" * 9)


def _tests(tests: pd.DataFrame) -> TextTable:
    rows = [["method", "against", "wins", "ties", "losses", "p", "verdict"]]
    for line in tests.to_dict("records"):
        counts = [str(line[name]) for name in ("wins", "ties", "losses")]
        p = f"{line['adjusted_p']:.2g}"
        rows.append([line["first"], line["second"], *counts, p, _verdict(line, len(tests))])
    units = "seeds, for this instance only" if (tests["unit"] == "seed").any() else "instances"
    caption = f"Wilcoxon signed-rank tests over the {units}, at the 5% level with Holm's correction."
    return TextTable(caption, rows, "<<>>>><")


def too_few_differences(wins: int, losses: int, tests: int) -> bool:
    """Whether a signed-rank test, one of `tests`, would not be significant even if one side had won all."""
    return tests * 2.0 ** (1 - wins - losses) >= SIGNIFICANCE_LEVEL


def _verdict(line: Mapping[Any, Any], pairs: int) -> str:
    if isinstance(line["better"], str):
        return f"{line['better']} is better"
    too_few = too_few_differences(line["wins"], line["losses"], pairs)
    return "too few differences to tell" if too_few else "no significant difference"


def _by_instance(cases: pd.DataFrame, objective: str) -> TextTable:
    """The table by instance. Risks may be 0, where gaps say little, so their mean stands there too."""
    is_risk = objective in DEADLINE_KINDS
    text = figure if is_risk else amount
    values = {"best": "least", "mean": "average"} if is_risk else {"best": "best cost"}
    header = ["instance", "Γ", "gap to", "value", "method", "plans"]
    rows = [[*header, *values.values(), "mean", "best", "spread"]]
    for line in cases.to_dict("records"):
        kind = line["gap_to"] if isinstance(line["gap_to"], str) else "-"
        row = [line["instance"], f"{line['gamma']:g}", kind, text(line["reference"]), line["method"]]
        row += [_plans(line), *(text(line[name]) for name in values)]
        rows.append([*row, *(_gap(line[name]) for name in ("mean_gap", "best_gap", "spread"))])
    caption = f"The {objective.replace('-', ' ')} and its gaps" if is_risk else "Gaps"
    return TextTable(f"{caption} by instance.", rows, "<><><" + ">" * (4 + len(values)))


def _without_gamma(made: TextTable) -> TextTable:
    if "Γ" not in made.rows[0]:
        return made
    at = list(made.rows[0]).index("Γ")
    rows = [[*row[:at], *row[at + 1 :]] for row in made.rows]
    return TextTable(made.caption, rows, made.align[:at] + made.align[at + 1 :])


def _case(run: Mapping[Any, Any]) -> str:
    return f"{run['instance']} at Γ = {run['gamma']:g}" if run["gamma"] else str(run["instance"])


def _plans(line: Mapping[Any, Any]) -> str:
    return f"{line['plans']}/{line['runs']}"


def _gap(share: float) -> str:
    return "-" if math.isnan(share) else "infinite" if math.isinf(share) else f"{share:z.2%}"


def _seconds(seconds: float) -> str:
    return f"{seconds:,.{3 if seconds < 1 else 1}f} s" if math.isfinite(seconds) else "-"
