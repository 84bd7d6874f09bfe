"""The answer of `tune` for people. Each function takes it as `to_dict` gives it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from metavrp.io.markup import TextTable
from metavrp.model.objective import DEADLINE_KINDS
from metavrp.report.text import abridged, captioned, count, run_limits, shorten, wrapped

Content: TypeAlias = Mapping[str, Any]

MAX_ERRORS = 3
OUTCOMES = {
    "better": "significantly better",
    "worse": "significantly worse",
    "noise": "may be noise",
    "too few": "too few differences to tell",
}


def headline(tuning: Content) -> str:
    if not tuning["complete"]:
        return "The tuning ended early. The best setting so far was not judged, so its lead may be noise."
    if not any(trial["plans"] for trial in tuning["trials"]):
        return "No run found a plan, so there was nothing to tune by. Give each run more time."
    sentences = [] if tuning["winner"] else ["No trial beat the starting setting: keep it."]
    subject = "The tuned setting" if tuning["winner"] else "It"
    for verdict in tuning["verdicts"]:
        sentences.append(_sentence(subject, verdict, measure(tuning["settings"])))
        subject = "It"
    return " ".join(sentences)


def scope(tuning: Content) -> str:
    """What was tuned on, and what the verdict holds for."""
    seeds, *limits = run_limits(tuning["settings"])
    stopping = " and ".join(limits) or "the usual time a run"
    tuned = f"Tuned on {_names(tuning['tuned_on'])}, with {seeds} and {stopping}."
    if not tuning["verdicts"]:
        return tuned
    if not tuning["held_out"]:
        why = "With one instance, only" if len(tuning["tuned_on"]) == 1 else "Only"
        return f"{tuned} {why} seeds were held out: the verdict says nothing about other instances."
    judged = f"{tuned} Judged on {_names(tuning['held_out'])}, with new seeds."
    if tuning["verdicts"][0]["unit"] == "seed":
        return f"{judged} So few instances allow only a test over seeds, which holds for them alone."
    return judged


def tables(tuning: Content) -> list[TextTable]:
    """The tables that are not empty."""
    return [each for each in (_changes(tuning), _tests(tuning)) if len(each.rows) > 1]


def summary(tuning: Content) -> str:
    parts = [f"{wrapped(headline(tuning))}\n{wrapped(scope(tuning))}", *map(captioned, tables(tuning))]
    return "\n\n".join([*parts, "\n".join(map(wrapped, [*notes(tuning), *failures(tuning)]))])


def notes(tuning: Content) -> Iterator[str]:
    states = Counter(trial["state"] for trial in tuning["trials"])
    trials = f"{count(states.total(), 'trial')} ({', '.join(f'{n} {state}' for state, n in states.items())})"
    stored = f"; {tuning['resumed']:,} were from the store" if tuning["resumed"] else ""
    yield f"{trials} and {count(tuning['runs'], 'run')} in {tuning['seconds']:.1f} s{stored}."
    if tuning["held"]:
        yield (
            "So that an iteration is about the same work for all, these kept the start's values, also in the "
            f"defaults: {', '.join(tuning['held'])}. To tune them, limit the runs by time alone."
        )
    if tuning["infeasible"]:
        yield f"Left out, as no plan exists: {_names(tuning['infeasible'])}."


def failures(tuning: Content) -> list[str]:
    errors = Counter(line["error"] for line in (*tuning["trials"], *tuning["judged"]) if line["error"])
    lines = [f"Failed {count(times, 'time')}: {shorten(error, 300)}" for error, times in errors.most_common()]
    return abridged(lines, MAX_ERRORS)


def _sentence(subject: str, verdict: Content, name: str) -> str:
    rival, change = f"the {verdict['against']}", verdict["change"]
    cost = "" if change is None else f"{name} {change:+z.2%}, "
    figures = f"({cost}p = {verdict['p']:.2g})"
    if verdict["outcome"] in ("better", "worse"):
        return f"{subject} is {OUTCOMES[verdict['outcome']]} than {rival} {figures}."
    why = "the difference may be noise" if verdict["outcome"] == "noise" else "too few results differ to tell"
    return f"{subject} is not shown to be better than {rival}: {why} {figures}."


def _changes(tuning: Content) -> TextTable:
    rows = [["parameter", "start", "tuned"]]
    for name, value in tuning["best"].items():
        if value != tuning["start"][name]:
            rows.append([name, _value(tuning["start"][name]), _value(value)])
    return TextTable(f"What trial {tuning['winner']}, the winner, changes.", rows, "<<<")


def _tests(tuning: Content) -> TextTable:
    def plans(label: str) -> str:
        found = [run["objective"] is not None for run in tuning["judged"] if run["method"] == label]
        return f"{sum(found)}/{len(found)}"

    name, unit = measure(tuning["settings"]), ""
    rows = [["against", name, "winner's plans", "rival's", "wins", "ties", "losses", "p", "verdict"]]
    for line in tuning["verdicts"]:
        change, unit = "-" if line["change"] is None else f"{line['change']:+z.2%}", line["unit"]
        row = [line["against"], change, plans("tuned"), plans(line["against"])]
        row += [str(line[name]) for name in ("wins", "ties", "losses")]
        rows.append([*row, f"{line['p']:.2g}", OUTCOMES[line["outcome"]]])
    caption = f"The winner on the held-out {unit}s: Wilcoxon signed-rank tests at 5%, with Holm's correction."
    return TextTable(caption, rows, "<>>>>>>><")


def measure(settings: Content) -> str:
    """What the runs minimise."""
    return settings["objective"].replace("-", " ") if settings["objective"] in DEADLINE_KINDS else "cost"


def _value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if type(value) is float else str(value)


def _names(names: Sequence[str]) -> str:
    return shorten(", ".join(names), 200)
