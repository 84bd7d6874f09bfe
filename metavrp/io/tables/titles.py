"""The titles by which the columns of a table are known. The words themselves are in titles.toml."""

import fnmatch
import re
import tomllib
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import resources
from typing import Any

UNIT = re.compile(
    r"[(\[]([^()\[\]]*)[)\]]|[ _](kg|km|m|meters|metres|miles|h|hours?|hrs?|mins?|minutes|s|secs?|seconds|ms"
    r"|sek|sekunden|minuten|stunden|secondes|heures|segundos|minutos|horas)$"
)
_LONGEST_TITLE = 60


@dataclass(frozen=True)
class Schema:
    """The columns of one kind of table. Titles are separated by spaces, and written as `simplify` does.

    Attributes:
        columns: Each field's other titles.
        fallbacks: Titles that stand for a field only if no better column does; the first one wins.
        guesses: Further fallbacks, which count only if their cells suit the field.
        compounds: Each field's `heads` and `others`. A title of one head and a few other words is the last
            resort for a field of numbers or times.
        rules: The titles of the fields beyond a textbook problem. The table's reader looks at their cells.
        unclear: The titles of columns whose numbers could be one of several fields, by what they hold.
        unsupported: The titles that signal a constraint which the model lacks, by what to call it.
    """

    kind: str
    columns: Mapping[str, str]
    fallbacks: Mapping[str, str] = field(default_factory=dict)
    guesses: Mapping[str, str] = field(default_factory=dict)
    compounds: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    rules: Mapping[str, str] = field(default_factory=dict)
    unclear: Mapping[str, str] = field(default_factory=dict)
    unsupported: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def load(cls, section: str, kind: str) -> "Schema":
        return cls(kind, **_vocabulary()[section])

    @cached_property
    def fields(self) -> dict[str, str]:
        return {
            alias: name
            for name, others in self.columns.items()
            for alias in (simplify(name), *others.split())
        }

    @cached_property
    def names(self) -> list[str]:
        """The fields. Some are patterns, such as demand_* for the demand in any dimension."""
        return list({**self.columns, **self.fallbacks, **self.rules})

    def rule(self, simple: str) -> str | None:
        """The field among the `rules` that a simplified title stands for."""
        return self._rules.get(simple)

    @cached_property
    def _rules(self) -> dict[str, str]:
        named = ((name, titles) for name, titles in self.rules.items() if name.isidentifier())
        return {
            alias: name
            for name, titles in named
            for alias in (simplify(name), *titles.split())
            if alias not in self.fields
        }

    def compound(self, simple: str) -> str | None:
        """The field whose words make up a simplified title."""
        if len(simple) > _LONGEST_TITLE or not simple[:1].isalpha():
            return None
        return next((name for name, pattern in self._patterns.items() if pattern.fullmatch(simple)), None)

    def score(self, row: Sequence[str]) -> int:
        """How much a row looks like the header."""
        titles = {simplify(cell) for cell in row if not cell[:1].isdigit()}
        return sum(title in self._known or self.compound(title) is not None for title in titles)

    def rule_score(self, row: Sequence[str]) -> int:
        """How many titles of rules a row has. Some are common words, so it must hold no number."""
        if any(cell[:1].isdigit() for cell in row):
            return 0
        return len({self.rule(simplify(cell)) for cell in row} - {None, "name"})

    @cached_property
    def _known(self) -> set[str]:
        return {*self.fields, *" ".join([*self.fallbacks.values(), *self.guesses.values()]).split()}

    @cached_property
    def _patterns(self) -> dict[str, re.Pattern[str]]:
        patterns = {}
        for name, parts in self.compounds.items():
            heads, others = _alternatives(parts["heads"]), _alternatives(parts["others"])
            patterns[name] = re.compile(f"(?:{others}){{0,4}}(?:{heads})(?:{others}|{heads}){{0,4}}")
        return patterns


def simplify(title: str) -> str:
    """A column's title without case, accents, punctuation and unit."""
    return "".join(words(UNIT.sub("", title.casefold())))


def words(text: str) -> list[str]:
    """The words of a text, in lower case and without accents."""
    if not text.isascii():
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return re.findall(r"[^\W_]+", text.casefold())


@cache
def word_list(name: str) -> tuple[str, ...]:
    return tuple(_vocabulary()["words"][name].split())


def family(group: str, names: Sequence[str]) -> str | None:
    """The entry of a group of synonyms, such as "dimensions", that lists all these words."""
    entries = _vocabulary()[group].items()
    return next((key for key, known in entries if names and set(names) <= {key, *known.split()}), None)


def is_a(name: str, simple: str) -> bool:
    """Whether a simplified title is on the word list `name`."""
    return matches(_vocabulary()["words"][name], simple)


def matches(titles: str, simple: str) -> bool:
    """Whether a simplified title is one of `titles`, in which a * stands for any letters."""
    return any(
        fnmatch.fnmatchcase(simple, title) if "*" in title or "[" in title else simple == title
        for title in titles.split()
    )


def _alternatives(titles: str) -> str:
    listed = word_list(titles[1:]) if titles.startswith("@") else titles.split()
    return "|".join(listed).replace("*", ".*")


@cache
def _vocabulary() -> dict[str, Any]:
    return tomllib.loads(resources.files(__package__).joinpath("titles.toml").read_text("utf-8"))
