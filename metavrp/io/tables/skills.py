"""The skills of stops and vehicles: lists in one column, or a column of ticks for each, such as Chilled."""

import re
from collections.abc import Collection, Sequence

from metavrp.io.tables.header import Header
from metavrp.io.tables.table import InputTable
from metavrp.io.tables.titles import family, word_list, words
from metavrp.io.tables.values import EMPTY_WORDS
from metavrp.model.arguments import as_labels
from metavrp.model.fleet import VehicleType

Skills = frozenset[str]
_TICK = "skill "


def skills_of(fleet: Header | Sequence[VehicleType]) -> set[str]:
    """All skills that a fleet names."""
    if not isinstance(fleet, Header):
        return {skill for kind in fleet for skill in kind.skills}
    lists = [column for column, name in (*fleet.rules(), *fleet.chosen.items()) if name == "skills"]
    listed = {skill for column in lists for text in set(fleet.cells(column)) for skill in _listed(text)}
    return listed | set(_ticked(fleet).values())


def claim_ticks(header: Header, others: Collection[str]) -> None:
    """Take the columns of ticks for those skills that the other table has too, under its names for them."""
    for column, skill in _ticked(header).items():
        for other in [other for other in sorted(others) if _equipment(other) == skill][:1]:
            header.claim(column, _TICK + other)


def read_skills(table: InputTable) -> list[Skills]:
    skills = list(map(_listed, table.texts("skills")))
    for name in (name for name in table.columns if name.startswith(_TICK)):
        ticks = [text.lower() in word_list("yes") for text in table.texts(name)]
        skills = [
            own | {name.removeprefix(_TICK)} if has else own for own, has in zip(skills, ticks, strict=True)
        ]
    return skills


def as_needed(skills: Sequence[Skills], needed: Collection[str]) -> list[Skills]:
    """The vehicles' skills as the stops spell them. A synonym counts only for a skill that none has."""
    spelling = {tuple(words(skill)): skill for skill in sorted(needed)}
    spelt = [
        frozenset(
            skill if skill in needed or not words(skill) else spelling.get(tuple(words(skill)), skill)
            for skill in own
        )
        for own in skills
    ]
    lacking = {skill for skill in set(needed).difference(*spelt) if _equipment(skill)}
    return [own | {skill for skill in lacking if _equipment(skill) in map(_equipment, own)} for own in spelt]


def _listed(text: str) -> Skills:
    if text.lower() in EMPTY_WORDS or (text.isalpha() and len(text) > 1 and text.lower() in word_list("no")):
        return frozenset()
    if held := re.fullmatch(r"(?:frozenset|set)?\(?[(\[{](.*?)[)\]}]\)?", text):  # as Python prints them
        text = re.sub("['\"]", "", held[1])
    return as_labels("skills", text.replace("\n", ";"))


def _equipment(name: str) -> str | None:
    return family("equipment", ["".join(word for word in words(name) if word not in word_list("needs"))])


def _ticked(header: Header) -> dict[int, str]:
    answers = {"", *word_list("yes"), *word_list("no"), *EMPTY_WORDS}
    return {
        column: skill
        for column in header.free()
        if (skill := _equipment(header.titles[column]))
        and {text.lower() for text in header.cells(column)} <= answers
    }
