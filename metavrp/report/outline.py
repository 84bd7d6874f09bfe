"""The outline of a study's HTML page."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple

from metavrp.model.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Outline(NamedTuple):
    """The title and contents of a study's page. What is left out comes from the methods of `Answer`.

    Attributes:
        headline: The finding in one plain sentence.
        text: In place of `summary()`.
        pictures: By caption, in place of `overview()`. One by one they fit a phone.
        plan: A plan to show in full, under `plan_title`.
        trouble: Whether the headline is bad news.
    """

    title: str
    headline: str
    text: str | None = None
    pictures: Mapping[str, Callable[[], Axes]] | None = None
    plan: Result | None = None
    plan_title: str = "The recommended plan"
    trouble: bool = False
