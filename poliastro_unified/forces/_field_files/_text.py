"""A file as blocks of lines, however it is packed and encoded, and a line as numbers."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Generator
from typing import NamedTuple

MOST_BYTES = 2**30  # EGM2008 to degree 2190 has a quarter of this
_BLOCK = 2**20  # characters; a header must end within the first block
_LONGEST_LINE = 2**16
_MOST_PACKED = 200  # real fields pack by 4, and a table of zeros by 60
_PACKINGS = {b"PK\3\4": "zip", b"BZh9": "bzip2", b"\xfd7zX": "xz", b"\x1f\x9d\x90": "compress"}
# Non-breaking spaces of UTF-8 and Latin-1, a byte-order mark, and DOS's end of file
_BLANKS = "\xa0\udca0\ufeff\x1a"

_COMMENT = re.compile("[#%!]")
_DECIMAL_COMMA = re.compile(r"\d,\d")
_TOUCHING = re.compile(r"(?<=[\d.])(?=[-+]\d?\.)")
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[-+]\d{3}$)")  # Fortran drops the E before three digits


class FileFault(ValueError):
    """What is wrong, and on which line if on one. The reader adds the file's name."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


class Block(NamedTuple):
    first: int  # the number of its first line
    lines: list[str]
    is_open: bool  # the file ends here, with no line break


def _decoded(raw: io.BufferedReader) -> io.TextIOWrapper:
    start = raw.peek(4)[:4]
    for mark, packing in _PACKINGS.items():
        if start.startswith(mark):
            raise FileFault(f"is packed with {packing}; unpack it, since only gzip is read")
    stream = gzip.GzipFile(fileobj=raw) if start.startswith(b"\x1f\x8b") else raw
    if stream.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return io.TextIOWrapper(stream, "utf-16", "replace")
    return io.TextIOWrapper(stream, "utf-8", "surrogateescape")


def _texts(raw: io.BufferedReader) -> Generator[str, None, None]:
    with _decoded(raw) as stream:
        size = 0
        while text := stream.read(_BLOCK) + stream.readline(_LONGEST_LINE):
            size += len(text)
            if size > MOST_BYTES:
                raise FileFault(f"holds more than {MOST_BYTES >> 30} GiB of text, the limit")
            if raw.seekable() and size > 4 * _BLOCK + _MOST_PACKED * raw.tell():
                raise FileFault(f"unpacks to over {_MOST_PACKED} times its size, the limit")
            yield text


def blocks_of(raw: io.BufferedReader) -> Generator[Block, None, None]:
    first = 1
    try:
        for text in _texts(raw):
            if first == 1 and "\0" in text.rstrip("\0"):
                raise FileFault("is binary, and not a gravity field in text")
            for blank in _BLANKS:
                text = text.replace(blank, " ")
            lines = text.rstrip("\0").split("\n")
            if max(map(len, lines)) >= _LONGEST_LINE:
                at = first + lines.index(max(lines, key=len))
                raise FileFault("is far too long for a line of a gravity field", at)
            is_open = bool(lines[-1].strip())
            yield Block(first, lines if is_open else lines[:-1], is_open)
            first += len(lines) - 1
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise FileFault(f"is a gzip file that is cut short or damaged ({error})") from None


def words_of(line: str) -> list[str]:
    """The fields of a line, without its comment. An empty field between two others is kept."""
    line = _COMMENT.split(line, maxsplit=1)[0].replace('"', " ")
    if ";" in line:  # as a spreadsheet saves it where the comma is the decimal mark
        line = line.replace(",", ".").replace(";", ",")
    if "," not in line:
        return line.split()
    fields = [field.split() or [""] for field in line.rstrip(", \t").split(",")]
    if max(map(len, fields)) > 1 and _DECIMAL_COMMA.search(line):
        return line.replace(",", ".").split()
    return [word for field in fields for word in field] if fields != [[""]] else []


def with_e(text: str) -> str:
    """Fortran's 1.0D0 as 1.0e0."""
    return text.replace("D", "e").replace("d", "e")


def numbers_of(words: list[str]) -> list[float]:
    try:
        return [float(with_e(word)) for word in words]
    except ValueError:
        return [_number(part) for word in words for part in _TOUCHING.split(word)]


def _number(word: str) -> float:
    try:
        return float(_BARE_EXPONENT.sub("e", with_e(word)))
    except ValueError:
        raise FileFault(
            f"has {word[:40]!r} where a number belongs; is the file cut or damaged?"
        ) from None
