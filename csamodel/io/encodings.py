"""Turn the bytes of a text file into text."""

import codecs
import re

from csamodel._optional import require
from csamodel.io.request import Request

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 949, 950)]
_CODE_PAGES += ["gb18030", "mac_roman"]
_COMMON_WORDS = re.compile(r"\d[年년] ?\d\d?[月월]|年月|日[期付]|时间|指[数數]|総合|시점|지수")
_SAMPLED_BYTES = 2_000_000


def _code_page(content: bytes, request: Request) -> str:
    """Guess a legacy encoding, first of all from the names that the user typed."""
    lines = [line for line in content[:_SAMPLED_BYTES].splitlines()[:-1] if not line.isascii()]
    sample = b"\n".join(lines)
    typed = [request.column, request.date_column, *request.where, *request.where.values()]
    names = [name for name in typed if name and not name.isascii()]
    for page in _CODE_PAGES:
        text = sample.decode(page, "replace")
        if any(name in text for name in names):
            return page
    for page in _CODE_PAGES:
        if _COMMON_WORDS.search(sample.decode(page, "replace")):
            return page
    # A few accents among ASCII letters are too little to go on, and most often Western.
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){2}", sample):
        return "cp1252"
    purpose = f"Reading a file that is not UTF-8, without {request.hint('encoding')},"
    detector = require("charset_normalizer", purpose)
    whole_lines = sample[: sample.find(b"\n", 10_000)] if b"\n" in sample[10_000:] else sample
    best = detector.from_bytes(whole_lines, cp_isolation=_CODE_PAGES).best()
    return "cp1252" if best is None else best.encoding


def _marked_encoding(content: bytes) -> str | None:
    """Return the encoding that a byte-order mark, or every other byte being zero, shows."""
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    start = content[:2000]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def decode(content: bytes, request: Request) -> tuple[str, tuple[str, ...]]:
    """Return the text, and a remark if its encoding is a guess."""
    known = request.encoding or _marked_encoding(content)
    argument = request.hint("encoding")
    try:
        return content.decode(known or "utf-8"), ()
    except LookupError:
        stated = request.hint("encoding", request.encoding)
        raise ValueError(f"{stated} is not a known encoding") from None
    except UnicodeDecodeError:
        if known:
            raise ValueError(f"the file is not valid {known}: set {argument}") from None
    start = content[:_SAMPLED_BYTES].decode("utf-8", "replace")
    if 0 < start.count("\ufffd") <= len(re.findall(r"[^\x00-\x7f\ufffd]", start)) / 3:
        remark = f"Some bytes are not valid UTF-8; {argument} sets another encoding."
        return content.decode("utf-8", "replace"), (remark,)
    page = _code_page(content, request)
    return content.decode(page, "replace"), (
        f"Took the encoding to be {page}; {argument} sets it.",
    )
