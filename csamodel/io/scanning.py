"""Find characters and words in the bytes of a long file."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from csamodel.io.cells import Positions

_PIECE = 1 << 18  # small enough for the processor's cache
_LOWER = np.uint8(32)  # the bit that makes an ASCII letter lower case
_IN_A_WORD = np.array([code < 128 and chr(code).isalnum() for code in range(256)])


def _pieces(content: bytes) -> Iterator[tuple[int, NDArray[np.uint8]]]:
    array = np.frombuffer(content, np.uint8)
    return ((start, array[start : start + _PIECE]) for start in range(0, len(array) + 1, _PIECE))


def count(content: bytes, character: str) -> int:
    """Count an ASCII character, several times faster than `bytes.count`."""
    return sum(int(np.count_nonzero(piece == ord(character))) for _, piece in _pieces(content))


def places(content: bytes, character: str) -> Positions:
    """Return where an ASCII character is."""
    code = ord(character)
    return np.concatenate([np.flatnonzero(x == code) + start for start, x in _pieces(content)])


def word_places(content: bytes, word: str) -> Positions:
    """Return where a word stands by itself, in any case, in lines that all end in a newline."""
    array = np.frombuffer(content, np.uint8)
    letters = np.frombuffer(word.encode(errors="replace"), np.uint8) | _LOWER
    order = np.argsort(np.bincount(array[::1009] | _LOWER, minlength=256)[letters])
    found = []
    for start, piece in _pieces(content):
        starts = np.flatnonzero(piece | _LOWER == letters[order[0]]) + (start - order[0])
        starts = starts[(starts >= 0) & (starts + len(letters) < len(array))]
        for place in order[1:] if len(starts) else ():
            starts = starts[array[starts + place] | _LOWER == letters[place]]
        found.append(starts)
    starts = np.concatenate(found)
    return starts[~_IN_A_WORD[array[starts - 1]] & ~_IN_A_WORD[array[starts + len(letters)]]]
