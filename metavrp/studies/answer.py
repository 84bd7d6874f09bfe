"""What the answers of all studies share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from metavrp.io.answers import Answer, write_answer
from metavrp.io.plan_json import plain
from metavrp.io.text import PathLike
from metavrp.io.version import FORMAT


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StudyAnswer:
    """The base of a study's answer. `settings` holds all that is needed to repeat the study."""

    seconds: float
    settings: Mapping[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        content = {"format": FORMAT, **self._content(), "seconds": self.seconds, "settings": self.settings}
        return dict(plain(content))

    def write(self: Answer, path: PathLike) -> None:
        """Store all of it as .json, `table()` as .csv, or `tables()`, if it has them, as .md or .tex."""
        write_answer(self, path)

    def _content(self) -> dict[str, Any]:
        """The study's own entries of `to_dict`, with the `format` if its plans need a later one."""
        raise NotImplementedError

    def _entries(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}
