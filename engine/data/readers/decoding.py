"""From the bytes of a text file to UTF-8 with plain line ends."""

from __future__ import annotations

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from ...core.errors import DataError
from ..header import folded

_MARKS = {  # the UTF-32 marks begin with the UTF-16 ones, so they go first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850"),
)
_LINE_WITH_ACCENT = re.compile(rb"^[\0-\t\v-\x7f]*+[\x80-\xff].*", re.MULTILINE)
_SAMPLE_LINES = 500


@dataclass(frozen=True, slots=True)
class Text:
    content: bytes  # UTF-8, with \n between lines and none at the end
    encoding: str  # of the file
    is_guess: bool


def decode(raw: bytes, stated: str | None, spec_words: Sequence[str]) -> Text:
    """Decode a file. Accented ``spec_words``, which it should hold, help to find a code page."""
    marked = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    encoding = marked or stated or _unmarked_utf16(raw)
    is_guess = encoding is None and not _is_utf8(raw)
    if is_guess:
        encoding = _code_page(raw, spec_words)
    encoding = encoding or "utf-8"
    if encoding != "utf-8" or not raw.isascii():
        raw = _as_utf8(raw, encoding)
    if b"\0" in raw:
        line = raw.count(b"\n", 0, raw.index(0)) + 1
        raise DataError(
            "the file is neither text nor in a known format (Excel, Stata, SAS, SPSS, R, Parquet): "
            f"line {line} holds a zero byte. Export the data as CSV or, if it is text, name its "
            "encoding under data.encoding."
        )
    if b"\r" in raw:
        raw = raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Old DOS programs end a file with Ctrl-Z.
    return Text(raw.removeprefix(codecs.BOM_UTF8).rstrip(b"\n\x1a"), encoding, is_guess)


def _as_utf8(raw: bytes, encoding: str) -> bytes:
    try:
        return raw.decode(encoding).encode()
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise DataError(
            f"line {line} is not valid {encoding} text. Save the file as UTF-8, or name its "
            "encoding under data.encoding.",
            key="data.encoding",
        ) from None


def _is_utf8(raw: bytes) -> bool:
    return raw.isascii() or _decoded(raw, "utf-8") is not None


def _decoded(raw: bytes, encoding: str) -> str | None:
    try:
        return raw.decode(encoding)
    except UnicodeError:
        return None


def _unmarked_utf16(raw: bytes) -> str | None:
    """In UTF-16, digits and delimiters leave every other byte zero."""
    even, odd = raw[0:4096:2], raw[1:4096:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 3 and others.count(0) < len(others) / 20:
            return encoding
    return None


def _code_page(raw: bytes, spec_words: Sequence[str]) -> str:
    lines = raw.replace(b"\r", b"\n")
    sample = [found[0] for found in islice(_LINE_WITH_ACCENT.finditer(lines), _SAMPLE_LINES)]
    joined = b"\n".join(line[:10_000] for line in sample)
    texts = {page: text for page in _CODE_PAGES if (text := _decoded(joined, page))}
    accented = [folded(word) for word in spec_words if not word.isascii()]
    scores = {page: sum(word in folded(text) for word in accented) for page, text in texts.items()}
    pages = [page for page, score in scores.items() if score == max(scores.values())]
    page = "cp1252" if "cp1252" in pages and _looks_western(texts["cp1252"]) else None
    page = page or _likeliest(joined, pages)
    n_utf8 = sum(map(_is_utf8, sample))  # in East Asian code pages, a few lines are so by chance
    if b"\0" not in raw and n_utf8 > (0 if page == "cp1252" else len(sample) / 2):
        _refuse_mixture(raw)
    return page


def _looks_western(text: str) -> bool:
    """Western words hold accented letters singly or in pairs, and no signs such as ³ or ¹."""
    return not re.search(r"[^\0-\x7f]{3}|[A-Za-z][\x80-\x9f\xa1-\xb3\xb5-\xbf][a-z]", text)


def _likeliest(sample: bytes, pages: Sequence[str]) -> str:
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(pages)).best()
    return str(best.encoding) if best else pages[0]


def _refuse_mixture(raw: bytes) -> None:
    line = next(at for at, text in enumerate(raw.splitlines(), 1) if not _is_utf8(text))
    raise DataError(
        f"the file mixes encodings: line {line} is not UTF-8, though other lines are. One label "
        "could then be read as two. Save the whole file as UTF-8.",
        key="data.encoding",
    )
