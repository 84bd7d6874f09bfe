"""The interface and the files of a study's answer, which is more than one plan."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from metavrp.io.atomic import check_output, write_text
from metavrp.io.markup import TextTable, latex, markdown
from metavrp.io.tables.csv_text import csv_text
from metavrp.io.text import PathLike

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

ANSWER_ENDINGS = (".json", ".csv")
MARKUPS = {".md": markdown, ".tex": latex}


class Answer(Protocol):
    """An object that any command can show, store and draw."""

    def summary(self) -> str:
        """A few lines for people."""

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON, with `format` and `settings`."""

    def table(self) -> pd.DataFrame:
        """What a .csv file holds."""

    def overview(self) -> Figure:
        """All pictures on one page."""


@runtime_checkable
class Tabulated(Protocol):
    """An answer that can also be stored as Markdown or LaTeX."""

    def tables(self) -> list[TextTable]:
        """The tables for people."""


def write_answer(answer: Answer, path: PathLike) -> None:
    ending = check_output(path, (*ANSWER_ENDINGS, *(MARKUPS if isinstance(answer, Tabulated) else ())))
    if isinstance(answer, Tabulated) and ending in MARKUPS:
        write_text(path, MARKUPS[ending](answer.tables()))
    elif ending == ".csv":
        table = answer.table()
        write_text(path, csv_text(list(table.columns), table.itertuples(index=False)))
    else:
        entries = (f" {json.dumps(key)}: {_lines(value)}" for key, value in answer.to_dict().items())
        write_text(path, "{\n" + ",\n".join(entries) + "\n}\n")


def _lines(value: Any) -> str:
    """JSON with a line for each entry of a list, so that files can be read and compared."""
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(f"  {json.dumps(entry, allow_nan=False)}" for entry in value) + "\n ]"
    return json.dumps(value, allow_nan=False)
