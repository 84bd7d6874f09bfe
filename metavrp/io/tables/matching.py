"""Which column of a table is which field, and whether the others may be skipped."""

import difflib
import re
from collections.abc import Callable, Sequence

from metavrp.io.tables.choices import SKIP, flag
from metavrp.io.tables.stated_units import unit_named
from metavrp.io.tables.times import is_window, split_several
from metavrp.io.tables.titles import Schema, is_a, matches, simplify, word_list, words
from metavrp.model.errors import InputError

NOTHING = ("", "0", "0.0", "0,0", "no", "false", "none", "-")
NO_VALUE = (*NOTHING, "n/a", "na", "null", "nein", "non", "–")
_DIRECTIONS = ("oneway", "directed")  # here it is "no" that asks for something
_FIGURE = re.compile(r"([€$£] ?)?[-+−]?[.,]?\d[\d\s.,'eE+–-]*[^\s\d]{0,9}\d*")  # perhaps with a unit
_DATE = re.compile(r"\d{4}-\d\d-\d\d( 00:00:00)?|\d\d?([./-])\d\d?\2\d{2,4}")
_CLOCK = re.compile(r"([\d./-]{6,10}[T ])?\d\d?(:\d\d(?!\d)|h\d\d| ?([ap]\.?m\b|uhr\b))", re.IGNORECASE)
_CENTS = re.compile(r"\d[.,]\d\d$")
_PAIR = re.compile(r"(POINT ?)?[(\[]?-?\d+[.,°]\S+( [NS],?)?[,; ] ?-?\d+[.,°]\S+( [EW])?")
_TIME_UNITS = {"h", "hours", "hrs", "min", "mins", "minutes", "s", "sec", "seconds"}
_ROLES = ("depot", "warehouse", "delivery", "pickup")
_HOUSE_NUMBERS = ("no", "nr", "number")


class ColumnMatch:
    """A header's columns, sorted by what becomes of them.

    Attributes:
        columns: Each field's column.
        skipped: The first value of each unused column, by title. Remarks and empty columns are left out.
        loads: The titles of the skipped columns that could hold a load.
        dropped: The columns that the user chose to skip.
        guessed: The fields that only a guess or a compound title gave.
    """

    def __init__(
        self,
        schema: Schema,
        titles: Sequence[str],
        cells: Callable[[int], list[str]],
        error: Callable[[int, str], InputError],
        chosen: Sequence[tuple[int, str]],
    ) -> None:
        self._schema, self._titles, self._cells, self._error = schema, titles, cells, error
        self._simple = list(map(simplify, titles))
        self.columns: dict[str, int] = {}
        self.skipped: dict[str, str] = {}
        self.loads: list[str] = []
        self.dropped = [column for column, name in chosen if name == SKIP]
        for column, name in chosen:
            if name != SKIP:
                self._take(name, column)
        self._chosen = set(self.columns)
        for column in self._free():
            name = schema.fields.get(self._simple[column], "")
            if name and name not in self._chosen and self._may_be(name, column):
                self._take(name, column)
        self._take_fallbacks()
        plain = set(self.columns)
        self._take_guesses()
        self._take_compounds()
        self.guessed = set(self.columns) - plain

    def check_others(self) -> None:
        """Sort the unused columns. Refuses one that is a constraint, or may be a field."""
        for column in self._free():
            title, simple = self._titles[column], self._simple[column]
            row, text = self._first_value(column)
            if not text or not title:
                continue
            if self._schema.fields.get(simple) not in self._chosen:  # else the user preferred another
                self._refuse_constraint(column, row, text)
            if not is_a("remarks", simple):
                self.skipped[title] = text
                if self._is_figure(column) and not is_a("labels", simple) and not self._is_money(column):
                    self.loads.insert(0 if self._is_load(column) else len(self.loads), title)

    def rival_loads(self) -> list[int]:
        """The other loads, where the demand has only a vague title such as Parcels."""
        if "demand" not in self.columns or "demand" in self._chosen:
            return []
        is_vague = matches(self._schema.fallbacks["demand"], self._simple[self.columns["demand"]])
        return list(filter(self._is_load, self._free())) if is_vague else []

    def _free(self) -> list[int]:
        taken = {*self.columns.values(), *self.dropped}
        return [column for column in range(len(self._titles)) if column not in taken]

    def _take(self, name: str, column: int) -> None:
        if (other := self.columns.setdefault(name, column)) != column:
            first, second = self._titles[other], self._titles[column]
            remedy = "rename or remove one" if first == second else f"choose, as with {flag(first, name)}"
            raise self._error(-1, f"the columns {first!r} and {second!r} could both be {name!r}: {remedy}")

    def _titled(self, aliases: str) -> list[int]:
        """The free columns with one of the titles, in the order of those."""
        free = self._free()
        return [column for alias in aliases.split() for column in free if self._simple[column] == alias]

    def _take_fallbacks(self) -> None:
        for name, aliases in self._schema.fallbacks.items():
            for column in self._titled(aliases):
                if self._may_be(name, column):
                    self.columns.setdefault(name, column)

    def _take_guesses(self) -> None:
        for name, aliases in self._schema.guesses.items():
            for column in self._titled(aliases):
                if name == "type":
                    if self._marks_depot(column) and not (name in self and self._keeps_type()):
                        self.columns[name] = column
                elif name in ("window", "coordinates"):
                    if self._holds_both(name, column):
                        self.columns.setdefault(name, column)
                elif name != "id" or all(self._cells(column)):
                    self.columns.setdefault(name, column)

    def _holds_both(self, name: str, column: int) -> bool:
        """Whether a column holds both ends of the windows, or both coordinates, and no others do."""
        text = self._first_value(column)[1]
        if name == "window":
            return (
                "ready" not in self
                and "due" not in self
                and any(is_window(split_several(text)[0]) for text in self._cells(column)[:50])
            )
        return "x" not in self and _PAIR.fullmatch(text) is not None

    def _keeps_type(self) -> bool:
        return "type" in self._chosen or self._marks_depot(self.columns["type"])

    def _marks_depot(self, column: int) -> bool:
        """Whether a column with a vague title, such as Category, tells depots or pickups from deliveries."""
        cells = self._cells(column)
        kinds, first = set(map(simplify, set(cells))), simplify(cells[0])
        if names_pickups(kinds) or not kinds.isdisjoint(word_list("depot")):
            return True
        # Beside shops and schools a warehouse is a customer, unless the first row is plainly one too.
        is_clear = _are_roles({first}) or cells.count(cells[0]) > 1 if first else _are_roles(kinds)
        return is_clear and not kinds.isdisjoint(word_list("warehouse"))

    def _take_compounds(self) -> None:
        found: dict[str, list[int]] = {}
        for column in self._free():
            name = self._schema.compound(self._simple[column]) or self._before_unit(column)
            if name and name not in self and self._is_figure(column) and self._may_be(name, column):
                found.setdefault(name, []).append(column)
        for name, columns in found.items():
            # Which of several loads counts matters only under a capacity, and is asked there.
            if name != "demand" or len(columns) == 1:
                for column in columns:
                    self._take(name, column)

    def _before_unit(self, column: int) -> str | None:
        """The field of a title that ends in a unit, such as Standzeit in Sekunden."""
        *start, unit = words(self._titles[column]) or [""]
        name = self._schema.compound("".join(start[:-1] if start[-1:] in (["in"], ["en"]) else start))
        quantity = {"demand": "load", "capacity": "load", "ready": "time", "due": "time", "service": "time"}
        return name if name in quantity and unit_named(quantity[name], unit) else None

    def __contains__(self, name: str) -> bool:
        """Whether a field is taken. One pair of coordinates stands for the other."""
        pairs = {"x": "lon", "y": "lat", "lon": "x", "lat": "y"}
        return name in self.columns or pairs.get(name) in self.columns

    def _may_be(self, name: str, column: int) -> bool:
        """Whether nothing speaks against a title's usual meaning."""
        simple = self._simple[column]
        if name == "id" and simple in _HOUSE_NUMBERS and column:
            return not any(is_a("street", other) for other in self._simple[column - 1 : column + 2])
        if name == "id" and simple == "location":
            return not self._holds_both("coordinates", column)
        if name == simple == "vehicle":  # a type's number; a name such as Van 1 labels the route
            return self._is_figure(column) or not self._first_value(column)[1]
        if simple == "deliverto":
            return is_clock(self._first_value(column)[1])
        if name != "demand":
            return True
        if self._is_money(column) or _TIME_UNITS & set(words(self._titles[column])[1:]):
            return False
        return simple == "demand" or not is_clock(self._first_value(column)[1])

    def _is_load(self, column: int) -> bool:
        simple = self._simple[column]
        is_titled = simple == "amount" or self._schema.compound(simple) == "demand"
        return is_titled and self._is_figure(column) and not self._is_money(column)

    def _is_money(self, column: int) -> bool:
        title, text = self._titles[column], self._first_value(column)[1]
        if {self._simple[column], *words(title), *title, *words(text), *text} & set(word_list("money")):
            return True
        if self._simple[column] != "amount":
            return False
        # Cents alone are too weak a sign, unless another column can be the load.
        has_load = any(self._schema.compound(simple) == "demand" for simple in self._simple)
        return has_load and any(map(_CENTS.search, self._cells(column)))

    def _first_value(self, column: int) -> tuple[int, str]:
        idle = ("",) if self._simple[column] in _DIRECTIONS else NO_VALUE
        values = ((row, text) for row, text in enumerate(self._cells(column)) if text.lower() not in idle)
        return next(values, (0, ""))

    def _is_figure(self, column: int) -> bool:
        return is_figure(self._first_value(column)[1])

    def _refuse_constraint(self, column: int, row: int, text: str) -> None:
        schema, title, simple = self._schema, self._titles[column], self._simple[column]
        stem, whole = simple.rstrip("0123456789"), "".join(words(title))
        skip = f"To plan without it, give {flag(title, SKIP)}"
        for what, aliases in schema.unsupported.items():
            if matches(aliases, stem):
                raise self._error(row, f"{title}: {what} are not supported. {skip}")
        if not self._is_figure(column):
            return
        if stem != simple and schema.compound(stem) in ("ready", "due"):
            raise self._error(row, f"{title}: number further windows from 2 to 99, as in due_2. {skip}")
        if self._is_second_load(column):
            titles = "demand_weight in the stops and capacity_weight in the fleet"
            raise self._error(row, f"{title}: each of several loads needs titles such as {titles}. {skip}")
        for what, aliases in schema.unclear.items():
            if matches(aliases, whole) or (simple in schema.fields and _TIME_UNITS & set(words(title))):
                raise self._error(
                    -1, f"the column {title!r} is unclear: it holds {what}. {time_flags(title)}"
                )
        absent = [alias for alias, name in schema.fields.items() if name not in self.columns]
        close = difflib.get_close_matches(simple, absent, n=1, cutoff=0.8)
        if close and re.fullmatch(r"[-+\d.,:]+", text) and not self._is_money(column):
            name = schema.fields[close[0]]
            remedy = f"Give {flag(title, name)} or {flag(title, SKIP)}"
            raise self._error(-1, f"is the column {title!r} meant as {name!r}? {remedy}")

    def _is_second_load(self, column: int) -> bool:
        if self._is_money(column):
            return False
        if "demand" in self.columns and "demand" not in self._chosen:
            return words(self._titles[column])[:1] == ["demand"]
        is_fleet = "demand" not in self._schema.columns and "capacity" in self.columns
        return is_fleet and self._schema.compound(self._simple[column]) == "capacity"


def names_pickups(kinds: set[str]) -> bool:
    """Whether the simplified cells of a category mark pickups. Beside museums, a collection is none."""
    pickups = kinds.intersection(word_list("pickup"))
    return bool(pickups) and (pickups != {"collection"} or _are_roles(kinds))


def _are_roles(kinds: set[str]) -> bool:
    return all(any(is_a(role, kind) for role in _ROLES) for kind in kinds - {""})


def is_figure(text: str) -> bool:
    """Whether a cell holds a number or a time, and not words or a date."""
    return is_clock(text) or (bool(_FIGURE.fullmatch(text)) and not _DATE.fullmatch(text))


def is_clock(text: str) -> bool:
    """Whether a cell begins with a time of day, or with a date and one."""
    return bool(_CLOCK.match(text)) and not _DATE.fullmatch(text)


def time_flags(title: str) -> str:
    return f"Give {flag(title, 'due')}, or ready, service or {SKIP} in place of due"
