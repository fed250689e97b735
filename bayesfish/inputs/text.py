"""Text files, in whatever encoding they were saved."""

import codecs
import os
import re
from pathlib import Path

from bayesfish.errors import InputError
from bayesfish.limits import MAX_FILE_BYTES

__all__ = ["read_text"]

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CYRILLIC_CODE_PAGES = ("windows-1251", "cp866", "koi8-r")
_COMMON_RUSSIAN_LETTERS = "оеаинтсрвлуд"
_RUSSIAN = re.compile(r"\b(?:[А-ЯЁ]?[а-яёіїєґ]+(?:[А-ЯЁ][а-яё]+)?|[А-ЯЁ]+)\b|[\s«»№°–—…]")


def read_text(path: str | os.PathLike[str], *, encoding: str | None = None) -> str:
    """Read a text file as an editor or a spreadsheet saved it.

    Parameters
    ----------
    path
        The file.
    encoding
        Needed only where UTF-8, UTF-16, UTF-32 and the Russian and Western code pages are all wrong.

    Returns
    -------
    str
        The text, without a byte-order mark and with every line end as a line feed.
    """
    return decode(read_bytes(path), str(path), encoding)[0]


def short_path(path: Path) -> Path:
    """The one name of a file in messages and accounts. It keeps the user's folders out of a report."""
    place = path.resolve()
    return place.relative_to(Path.cwd()) if place.is_relative_to(Path.cwd()) else place


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Read a whole file, refusing one that is absent, unreadable or too large."""
    try:
        if Path(path).is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {cause}. Check its name and permissions.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"{path} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB. Save only the data needed."
        )
    return data


def decode(data: bytes, source: str, encoding: str | None = None) -> tuple[str, list[str]]:
    """Return the text of a file, and a note if its code page had to be inferred."""
    notes = []
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_unicode(data)
    if encoding is None:
        encoding = _code_page(data, source)
        notes.append(f"{source}: read as {encoding}. If names look wrong, set `encoding`.")
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(
            f"{source}: unknown encoding '{encoding}'. Use a name such as utf-8 or windows-1251."
        ) from None
    except ValueError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{source}, line {line}: this is not {encoding} text. Save the file as UTF-8, or set `encoding`."
        ) from None
    # DOS programs end a file with Ctrl-Z, and joined files carry byte-order marks inside.
    text = re.sub("\r\r?\n|[\r\x85\u2028\u2029]", "\n", text.rstrip("\x1a\x00")).replace("\ufeff", "")
    if control := re.search("[\x00-\x08\x0e-\x1f]", text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{source}, line {line}: this is binary data, not text. Save the file as CSV, text or xlsx."
        )
    return text, notes


def _unmarked_unicode(data: bytes) -> str | None:
    # Digits and separators leave every other byte of UTF-16 zero.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if abs(even - odd) > len(data) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _code_page(data: bytes, source: str) -> str:
    """Tell Russian text, whose words have no ASCII letters, from Western text with the odd accent."""
    words = [word for word in re.findall(rb"[A-Za-z\x80-\xff]+", data[:1_000_000]) if not word.isascii()]
    foreign = b" ".join(word for word in words if min(word) >= 0x80 and len(set(word)) > 1)
    accents = sum(min(word) < 0x80 and max(word) >= 0xC0 for word in words)
    as_utf8 = b" ".join(words).decode("utf-8", "replace")
    if len(re.findall("[^\x00-\x7f\ufffd]", as_utf8)) > as_utf8.count("\ufffd"):
        return "utf-8"  # with a damaged byte, which decoding will point out
    if len(foreign) > max(accents, 1):
        readings = {page: foreign.decode(page, "replace") for page in _CYRILLIC_CODE_PAGES}
        pages = [page for page, text in readings.items() if len(_RUSSIAN.sub("", text)) <= len(text) / 5]
        if pages:
            return max(pages, key=lambda page: _likeness(readings[page], page))
    if not any(re.search(rb"[\x80-\xff]{4}", word) for word in words):
        return "windows-1252"
    raise InputError(f"{source}: the encoding is not recognised. Save the file as UTF-8, or set `encoding`.")


def _likeness(text: str, code_page: str) -> int:
    # A word or two can favour a rare code page by chance, so the usual one has a head start.
    return sum(map(text.lower().count, _COMMON_RUSSIAN_LETTERS)) + 2 * (code_page == "windows-1251")
