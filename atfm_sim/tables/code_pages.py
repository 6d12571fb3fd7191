"""Text saved in a code page, which nothing in the file names."""

import codecs
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from pathlib import Path

from atfm_sim.errors import InputError

REMEDY = (
    "Save the file as UTF-8, or name its code page, such as gbk, cp1251 or shift_jis: with "
    "--encoding for an import, and the key `encoding` in scenario.toml"
)
SAMPLE = 100  # lines with more than ASCII in them
_MARKS = {
    b"\xff\xfe\0\0": "utf-32",
    b"\0\0\xfe\xff": "utf-32",
    b"\xff\xfe": "utf-16",
    b"\xfe\xff": "utf-16",
    b"\xef\xbb\xbf": "utf-8-sig",
}


def code_page(name: str) -> str:
    """Python's name for an encoding. Raises ValueError with the remedy."""
    try:
        "a".encode(name)  # refuses what is not for text, such as zip
        found = codecs.lookup(name).name
    except (LookupError, ValueError):
        raise ValueError("use the name of an encoding, such as gbk, cp1251 or shift_jis") from None
    # What Windows saves under these names has characters that the strict codecs lack.
    return {"shift_jis": "cp932", "gb2312": "gbk", "euc_kr": "cp949"}.get(found, found)


def marked(head: bytes) -> str | None:
    """The form of Unicode that a file's first bytes show, if they do."""
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    if head.count(0) > len(head) / 3:
        return "utf-16-le" if head[0] else "utf-16-be"
    return None


def fitting(lines: Iterable[bytes], encoding: str) -> str:
    """The user's code page, unless the file is in UTF-8: one folder often holds both kinds."""
    sample = b"".join(islice((line for line in lines if not line.isascii()), SAMPLE))
    with suppress(UnicodeDecodeError):
        # A short word in a code page can be valid UTF-8 by chance, but is then no shorter.
        if len(sample.decode()) < len(sample.decode(encoding, "replace")):
            return "utf-8"
    return encoding


def decode(path: Path, data: bytes, encoding: str | None) -> str:
    """The whole text of a file that is no table."""
    name = marked(data[:200]) or (fitting([data], encoding) if encoding else "utf-8")
    try:
        return data.decode(name)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not text in {name}. {REMEDY}.") from error


def declared(toml: bytes) -> str | None:
    """The key `encoding` of a TOML file, which must be known before the file can be parsed."""
    if match := re.search(rb"^\s*encoding\s*=\s*[\"']([\w -]+)[\"']", toml, re.MULTILINE):
        with suppress(ValueError):
            return code_page(match[1].decode())
    return None
