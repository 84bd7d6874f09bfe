"""The folder for all that metavrp keeps between runs."""

from pathlib import Path

import platformdirs


def user_cache() -> Path | None:
    """The user's cache folder; `None` for a user without a home, as in many containers."""
    try:
        folder = platformdirs.user_cache_path("metavrp", appauthor=False)
    except RuntimeError:
        return None
    return folder if folder.is_absolute() else None  # older versions of platformdirs leave the ~ in place
