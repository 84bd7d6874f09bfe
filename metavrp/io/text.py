"""From the bytes of a file to text, and errors that point at a place in it."""

import codecs
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from metavrp.model.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 500_000_000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an Excel 97 workbook, where text was expected",
    b"\x1f\x8b": "a compressed file: unpack it first",
    b"PK\x03\x04": "a zip archive or workbook, where text was expected",
    b"%PDF": "a PDF document",
}
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gb18030"]
# What other code pages look like as Windows-1252: symbols or capitals inside words, and runs of accents.
_GARBLED = re.compile(
    r"[a-z][À-ÞŒŠŽŸ]|[À-ÿ]{4}|[^\W\d][ƒ†‡\u02c6‰\u02dc£¥¨¯¹¼-¿]|[ƒ†‡\u02c6‰\u02dc£¥¨¯³¹¼-¾][^\W\d]"
)


class Line(NamedTuple):
    number: int
    words: list[str]


def error_at(name: str, line: int, message: str, unit: str = "line") -> InputError:
    return InputError(f"{name}, {unit} {line}: {message}")


@contextmanager
def within(place: str) -> Iterator[None]:
    """Prefix `place` to the message of an `InputError` from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise InputError(f"expected the path of a file, not {path!r:.60}")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises for an unknown user)


def read_bytes(path: PathLike) -> bytes:
    file = as_path(path)
    try:
        if file.is_dir():
            raise InputError(f"{path} is a folder, not a file")
        require_bytes(str(path), size := file.stat().st_size)
        with file.open("rb") as stream:
            content = stream.read((size or MAX_BYTES) + 1)  # a pipe does not know its size
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    require_bytes(str(path), len(content))
    return content


def require_bytes(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name} holds more than the limit of {MAX_BYTES // 10**6} MB")


def decode(name: str, content: bytes) -> str:
    """The text of a file, with plain line ends."""
    for start, kind in _OTHER_FILES.items():
        if content.startswith(start):
            raise InputError(f"{name} is {kind}")
    encoding = _encoding(name, content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        raise InputError(f"{name} is not valid {encoding} text: it may be cut short or damaged") from None
    text = text.rstrip("\x1a\0").replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError(f"{name} is not a text file")
    if not text or text.isspace():
        raise InputError(f"{name} is empty")
    return text


def split_lines(text: str) -> Iterator[Line]:
    """The lines that are neither blank nor comments."""
    for number, line in enumerate(text.split("\n"), 1):
        if (words := line.split()) and not words[0].startswith("#"):
            yield Line(number, words)


def is_json(text: str) -> bool:
    return re.match(r'\s*(\{|\[\s*[\[\]{"\d])', text) is not None


def parse_json(name: str, text: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        seen: dict[str, Any] = {}
        for key, value in pairs:
            if key in seen:
                raise InputError(f"{name}: the key {key!r} appears twice in one object")
            seen[key] = value
        return seen

    try:
        return json.loads(text, object_pairs_hook=unique, parse_int=_json_number, parse_float=_json_number)
    except json.JSONDecodeError as error:
        raise error_at(name, error.lineno, f"not valid JSON ({error.msg})") from None
    except RecursionError:
        raise InputError(f"{name}: the JSON is nested too deeply") from None


def _json_number(word: str) -> float:
    """A JSON number, as an integer if it is whole: many programs write 7.0 for the id or count 7."""
    if word.isdigit() and len(word) < 20:
        return int(word)
    number = float(word)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _encoding(name: str, content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:200]
    if head.count(0) > len(head) / 4:  # UTF-16 without a mark
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if content.isascii() or _decoded(content, "utf-8") is not None:
        return "utf-8"
    lossy = content.decode("utf-8", "replace")
    if len(re.findall(r"[^\0-\x7f\ufffd]", lossy)) > 2 * lossy.count("\ufffd"):
        line = lossy.count("\n", 0, lossy.index("\ufffd")) + 1
        raise error_at(name, line, "a character is not UTF-8, unlike the others: type it again")
    # Statistics need more text than a few names give, so the commonest code page gets the first try.
    western = _decoded(content, "cp1252")
    if western is not None and not _GARBLED.search(western):
        return "cp1252"
    from charset_normalizer import from_bytes

    fields = (field for field in re.split(rb"[,;\t\r\n]", content[: 10**6]) if not field.isascii())
    if guess := from_bytes(b" ".join(fields), cp_isolation=_CODE_PAGES).best():
        return guess.encoding
    raise InputError(f"{name} is not text in an encoding that can be recognised: save it as UTF-8")


def _decoded(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None
