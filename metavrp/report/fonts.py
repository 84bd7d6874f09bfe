"""Installed fonts for the characters that Matplotlib's own font lacks."""

from contextlib import suppress
from functools import cache
from pathlib import Path


def families_for(text: str) -> list[str]:
    """The families to fall back on. A character that no installed font has gets none."""
    return list(dict.fromkeys(filter(None, map(_family_with, text))))


@cache
def _family_with(character: str) -> str | None:
    from matplotlib import font_manager

    usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    if not character.isprintable() or usual.get_char_index(ord(character)):
        return None
    for path in _installed():
        with suppress(OSError, RuntimeError):  # a font that cannot be read or scaled
            if (font := font_manager.get_font(path)).get_char_index(ord(character)):
                # Matplotlib's list of fonts is cached, and misses those installed since.
                if font.family_name not in font_manager.get_font_names():
                    font_manager.fontManager.addfont(path)
                return font.family_name
    return None


@cache
def _installed() -> list[str]:
    """The system's font files, with plain sans-serif ones first."""
    from matplotlib import font_manager

    names = {path: Path(path).name.lower() for path in font_manager.findSystemFonts()}
    usable = (path for path, name in names.items() if "lastresort" not in name and "emoji" not in name)
    return sorted(usable, key=lambda path: ("sans" not in names[path], "regular" not in names[path], path))
