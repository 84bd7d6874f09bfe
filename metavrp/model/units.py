"""Times of day and durations as people read them. With `clock`, values are minutes."""

import math

MINUTES_PER_HOUR = 60
MINUTES_PER_DAY = 24 * MINUTES_PER_HOUR


def clock_text(minutes: float, *, seconds: bool = False) -> str:
    """Minutes as h:mm or h:mm:ss. Hours go on past midnight (25:10), so times keep their order."""
    whole, rest = divmod(round(60 * minutes), 60) if seconds else (math.floor(minutes + 0.5), 0)
    hour, minute = divmod(whole, MINUTES_PER_HOUR)
    return f"{hour}:{minute:02}" + f":{rest:02}" * seconds


def moment(value: float, clock: bool) -> str:
    """A time of day for a message, with seconds if it is not a whole minute."""
    if not (clock and math.isfinite(value)):
        return f"{value:g}" if abs(value) < 1e5 else f"{value:.0f}"  # seconds since 1970 need all digits
    return clock_text(value, seconds=round(60 * value) % 60 != 0)


def duration(value: float, clock: bool) -> str:
    return f"{float(f'{value:.3g}') if value < 10 else round(value, 1):g} min" if clock else f"{value:g}"
