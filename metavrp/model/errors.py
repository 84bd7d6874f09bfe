"""The error that bad input raises, and the checks that many fields share."""

import difflib
from collections.abc import Iterable
from numbers import Integral, Real

# Far beyond any real time, load or cost, and small enough that sums of products stay finite.
LARGEST_VALUE = 1e15


class InputError(ValueError):
    """A file, value or combination of options that cannot be used. The message says why."""


class StopError(InputError):
    """A bad value of one stop. Readers use `stop` and `field` to point at the line."""

    def __init__(self, message: str, stop: int = 0, field: str = "") -> None:
        super().__init__(message)
        self.stop = stop
        self.field = field


def require_number(
    name: str, value: object, least: float = 0.0, most: float = LARGEST_VALUE, *, strict: bool = False
) -> None:
    """Raise `InputError` unless the value is a number from `least` (excluded if `strict`) to `most`."""
    # NumPy registers its durations as whole numbers.
    is_other = isinstance(value, bool) or type(value).__name__ == "timedelta64"
    if is_other or not isinstance(value, Real) or value != value:
        raise InputError(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        raise InputError(f"{name} has too many digits") from None
    if number < least or (strict and number == least):
        raise InputError(f"{name} must be {'above' if strict else 'at least'} {least:g}, not {number:g}")
    if number > most:
        raise InputError(f"{name} must be at most {most:g}, not {number:g}")


def require_whole(name: str, value: object, least: int = 0, most: float = LARGEST_VALUE) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    require_number(name, value, least, most)


def require_seed(seed: object) -> None:
    require_whole("seed", seed, most=2**63 - 1)


def require_flag(name: str, value: object) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")


def require_type(name: str, value: object, kind: type, hint: str = "") -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a metavrp.{kind.__name__}, not {type(value).__name__}{hint}")


def require_callback(name: str, value: object) -> None:
    if value is not None and not callable(value):
        raise InputError(f"{name} must be a function, not {value!r:.60}")


def require_choice(name: str, value: object, choices: Iterable[str]) -> None:
    known = list(choices)
    if not isinstance(value, str) or value not in known:
        raise InputError(
            f"unknown {name} {value!r}.{suggestion(value, known)} Choose from: {', '.join(known)}"
        )


def suggestion(word: object, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(str(word), list(known), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""
