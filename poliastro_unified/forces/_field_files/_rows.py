"""Gathering the rows of coefficients: a block at once where it is regular, or else line by line."""

import math
import re
from array import array
from collections import deque

import numpy as np

from ...core._checks import Floats
from ._headers import Header, cof_words
from ._text import Block, FileFault, numbers_of, with_e, words_of
from ._variations import KINDS, Variations, timing, variations_of

MOST_DEGREE = 3000  # the Earth's largest fields in common use have 2190
_MOST_VARYING = 2_000_000  # rows; published fields have a few hundred thousand
_WIDTHS = (4, 6, 8)  # degree, order, C and S, and then pairs of errors
_RECENT = 8  # rows, which show how the last one should end
_NO_COEFFICIENT = 0.01  # a last number this large may have lost its exponent
_ENDINGS = re.compile(r"\.[^.]*$"), re.compile(r"[eEdD][-+]?\d*$")


def _is_shorter(word: str, others: list[str]) -> bool:
    """Whether the others all have one length of fraction or of exponent, and the word less."""
    for ending in _ENDINGS:
        own, *lengths = (len("".join(ending.findall(x[-40:]))) for x in (word, *others))
        if len(set(lengths)) == 1 and own < lengths[0]:
            return True
    return False


class Rows:
    """Takes blocks until the file ends, or until all is there up to the degree that is wanted."""

    def __init__(self, header: Header, degree: int | None) -> None:
        self._header, self._wanted = header, degree
        self.both = np.zeros((2, 0, 0))  # C and S
        self.lines = np.zeros((0, 0), np.int32)  # where each coefficient was given, or 0
        self.degree = -1  # the highest that was met, also if it is not wanted
        self._count = 0  # of the constant coefficients from degree 2 on
        self._varying = array("d")
        self._width = 0  # of the last constant row
        self._recent: dict[str, deque[list[str]]] = {}  # the words of the last rows, by key
        self._last: tuple[str, int, bool] | None = None  # key, line, and whether it has no end
        self._has_ended = False

    @property
    def is_whole(self) -> bool:
        """Rows that vary with time can come anywhere, so a file with some is read to its end."""
        if self._wanted is None or self._varying or self.degree <= self._wanted:
            return False
        return self._count >= (self._wanted + 1) * (self._wanted + 2) // 2 - 3

    @property
    def is_done(self) -> bool:
        return self._has_ended or self.is_whole

    def take(self, block: Block) -> None:
        # The last lines go singly, since they may be the end of the file.
        split = max(len(block.lines) - 2 * _RECENT, 0)
        if (table := self._regular(block.lines[:split], block.first)) is None:
            split = 0
        else:
            self._store(table)
        rows: list[list[float]] = []
        try:
            self._singly(Block(block.first + split, block.lines[split:], block.is_open), rows)
        except FileFault:
            self._store(np.reshape(rows, (-1, 5)))
            if not self.is_whole:
                raise
        else:
            self._store(np.reshape(rows, (-1, 5)))

    def _regular(self, lines: list[str], first: int) -> Floats | None:
        """Line, degree, order, C and S, if all the lines are sound, constant and alike."""
        key = self._header.key
        numbers = [number for number, line in enumerate(lines, first) if line.strip()]
        if not numbers or key == "recoef":
            return None
        text = "\n".join(lines)
        if key:
            text = "\n" + text
            if text.count(f"\n{key} ") != len(numbers):
                return None
            text = text.replace(f"\n{key} ", "\n")
        if not text.strip():
            return None
        try:
            delimiter = "," if "," in text else None
            table = np.loadtxt(
                with_e(text).split("\n"), comments=None, delimiter=delimiter, ndmin=2
            )
        except ValueError:
            return None
        width = table.shape[1]
        if len(table) != len(numbers) or width not in _WIDTHS or self._width not in (0, width):
            return None
        n, m = table[:, :2].T
        is_sound = (m >= 0) & (m <= n) & (n <= self._highest) & (n == n.round()) & (m == m.round())
        if not (is_sound.all() and np.isfinite(table[:, :4]).all()):
            return None
        self._width = width
        return np.column_stack([numbers, table[:, :4]])

    @property
    def _highest(self) -> int:
        if self._header.degree is not None:
            return min(self._header.degree, 2**31)
        return MOST_DEGREE if self._wanted is None else 2**31

    def _singly(self, block: Block, rows: list[list[float]]) -> None:
        last = block.first + len(block.lines) - 1
        for number, line in enumerate(block.lines, block.first):
            try:
                key, words = self._split(line)
                if self._has_ended:
                    return
                if key or words:
                    self._add(number, key, numbers_of(words), rows)
                    self._recent.setdefault(key, deque(maxlen=_RECENT)).append(words)
                    self._last = key, number, block.is_open and number == last
            except FileFault as fault:
                raise FileFault(str(fault), number) from None

    def _split(self, line: str) -> tuple[str, list[str]]:
        words = words_of(line)
        if not words:
            return "", []
        key = words[0].lower()
        if not self._header.key:
            # SHADR's table of covariances may follow, whose rows start with four integers.
            is_covariance = len(words) == 8 and all(map(str.isdecimal, words[:4]))
            self._has_ended = (is_covariance and self._width == 6) or key == "end"
            return "", words
        if self._header.key == "gfc":
            if key != "gfc" and key not in KINDS:
                raise FileFault(f"starts with {words[0][:20]!r}, and not gfc, {', '.join(KINDS)}")
            return key, words[1:]
        self._has_ended = key in ("end", "99999")
        if key.startswith("recoef"):
            return "recoef", cof_words(line)
        if self._has_ended or key.startswith("c"):
            return "", []
        raise FileFault(f"starts with {words[0][:20]!r}, and not RECOEF or END")

    def _add(self, line: int, key: str, numbers: list[float], rows: list[list[float]]) -> None:
        if key == "recoef" and len(numbers) == 3 and numbers[1] == 0:
            numbers.append(0.0)
        self._check_row(numbers)
        if key not in KINDS:
            self._check_width(numbers)
            rows.append([line, *numbers[:4]])
            return
        times = timing(KINDS[key], numbers[4:], self._header.has_intervals)
        self.degree = max(self.degree, int(numbers[0]))
        if self._wanted is None or numbers[0] <= self._wanted:
            self._varying.extend([line, *numbers[:4], KINDS[key], *times])
        if len(self._varying) > _MOST_VARYING * len(Variations._fields):
            raise FileFault(f"is beyond the limit of {_MOST_VARYING:,} rows that vary with time")

    def _check_row(self, numbers: list[float]) -> None:
        if len(numbers) < 4:
            raise FileFault("lacks some of degree, order, C and S; is the file cut?")
        n, m, c, s = numbers[:4]
        if not (0 <= m <= n and n.is_integer() and m.is_integer()):
            raise FileFault(f"has degree {n:g} and order {m:g}, which no coefficient has")
        if n > self._highest:
            whose = "the limit of" if self._header.degree is None else "the header's"
            raise FileFault(f"has degree {n:g}, beyond {whose} {self._highest}")
        if not (math.isfinite(c) and math.isfinite(s)):
            raise FileFault("has a coefficient that is not finite")

    def _check_width(self, numbers: list[float]) -> None:
        width = len(numbers)
        if width > _WIDTHS[-1]:
            raise FileFault(f"has {width} numbers, too many for a row of a gravity field")
        if numbers[0] < 2:  # these rows are often added by hand, with no errors
            return
        if self._width not in (0, width) and (width < self._width or width not in _WIDTHS):
            raise FileFault(
                f"has {width} numbers, and the row before {self._width}; is the file cut?"
            )
        self._width = width

    def _grow(self, size: int) -> None:
        if size > len(self.lines):
            most = min(self._highest, MOST_DEGREE if self._wanted is None else self._wanted) + 1
            more = (0, min(max(size, 2 * len(self.lines)), most) - len(self.lines))
            self.both, self.lines = (
                np.pad(self.both, ((0, 0), more, more)),
                np.pad(self.lines, more),
            )

    def _store(self, table: Floats) -> None:
        self.degree = max(self.degree, int(table[:, 1].max(initial=-1)))
        if self._wanted is not None:
            table = table[table[:, 1] <= self._wanted]
        lines, n, m = table[:, :3].T.astype(np.intp)
        self._grow(n.max(initial=-1) + 1)
        earlier = self.lines[n, m]
        self.lines[n, m] = lines
        others = np.where(earlier, earlier, self.lines[n, m])
        if (twice := others != lines).any():
            i = np.argmax(twice)
            one, other = sorted((int(lines[i]), int(others[i])))
            raise FileFault(f"gives degree {n[i]} and order {m[i]} again, after line {one}", other)
        self.both[:, n, m] = table[:, 3:].T
        self._count += int(np.count_nonzero(n >= 2))

    def _check_end(self) -> None:
        """A cut within the last number leaves a row that reads well, but is shorter than others."""
        if self._last is None or self.is_done:
            return
        key, line, is_open = self._last
        *others, words = self._recent[key]
        if key in KINDS and others and len(words) < min(map(len, others)):
            raise FileFault("has fewer numbers than the rows before; is the file cut?", line)
        is_large = key not in KINDS and abs(numbers_of(words)[-1]) >= _NO_COEFFICIENT
        if (is_open or is_large) and _is_shorter(words[-1], [other[-1] for other in others]):
            raise FileFault(
                f"ends in {words[-1][-40:]!r}, which is shorter than in the rows before; "
                "is the file cut?",
                line,
            )

    def finish(self) -> Variations | None:
        """Cut the arrays to the field's degree, and add what varies with time."""
        self._check_end()
        size = (self.degree if self._wanted is None else min(self.degree, self._wanted)) + 1
        self._grow(size)
        self.both, self.lines = self.both[:, :size, :size].copy(), self.lines[:size, :size]
        if not self._varying:
            return None
        variations = variations_of(np.reshape(self._varying, (-1, len(Variations._fields))))
        lines, n, m = np.array(variations[:3], np.intp)[:, variations.kind == KINDS["gfct"]]
        if (constant := self.lines[n, m]).any():
            i = np.argmax(constant)
            raise FileFault(f"varies what line {constant[i]} gives as constant", int(lines[i]))
        self.lines[n, m] = lines
        variations.fill(self.both)
        return variations
