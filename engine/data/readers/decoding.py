"""From bytes to text: a whole text file, or the labels of a file that names no encoding."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import pyarrow.compute as pc

from ....specs.data import DataSpec
from ...core.errors import DataError
from ..header import folded, uses_of
from ..log import Log
from ..spelling import quoted, tidy
from .table import Columns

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
_LINE_WITH_ACCENT = rb"(?m)^[\0-\t\v-\x7f]*+[\x80-\xff].*"
_SAMPLE_LINES = 500


@dataclass(frozen=True, slots=True)
class Text:
    content: bytes  # UTF-8, with \n between lines and none at the end
    encoding: str  # of the file
    is_guess: bool


def spec_words(spec: DataSpec) -> list[str]:
    """List the names and values that the spec expects to find in the file."""
    factors = (spec.treatment, *spec.instruments)
    return [
        *(use.name for use in uses_of(spec)),
        *(factor.reference for factor in factors if factor and factor.reference),
        *(value for condition in spec.where.values() for value in condition.values),
        *spec.event.observed,
        *spec.event.censored,
        *(spec.event.administrative.values if spec.event.administrative else ()),
    ]


def warn_of_guess(encoding: str, columns: Columns, spec: DataSpec, log: Log) -> None:
    """Warn only if the guess can show in a result."""
    for column in (columns[use.name] for use in uses_of(spec)):
        accented = [label for label in column.labels.values() if not label.isascii()]
        if (cells := column.text) is not None:
            found = cells.filter(pc.match_substring_regex(cells, r"[^\x00-\x7f\xa0]"))
            accented += found[:1].to_pylist()
        if accented:
            log.warn(
                "encoding_guessed",
                f"The file is not UTF-8 and was read as {encoding}, which gives labels such as "
                f"{quoted(tidy(accented[0]))}. To confirm or correct, set data.encoding.",
            )
            return


class LabelDecoder:
    """Decodes strings that were read byte for byte, as Latin-1, in the encoding that suits them."""

    def __init__(self, texts: Iterable[str], spec: DataSpec) -> None:
        accented = [text.encode("latin-1") for text in texts if not text.isascii()]
        others = [raw for raw in accented if _cut_utf8(raw) is None]
        self.is_guess = bool(others) and spec.encoding is None
        self.encoding = spec.encoding or ("utf-8" if accented else "")
        if self.is_guess:
            self.encoding = _code_page(others[:_SAMPLE_LINES], spec_words(spec))

    def __call__(self, text: str) -> str:
        raw = text.encode("latin-1")
        if raw.isascii():
            return text
        # A Western file that was edited in a newer program has labels in both.
        is_western = self.is_guess and self.encoding == "cp1252"
        if (is_western or self.encoding in ("", "utf-8")) and (decoded := _cut_utf8(raw)):
            return decoded
        if (decoded := _decoded(raw, self.encoding or "utf-8")) is None:
            raise DataError(
                f"{quoted(raw.decode(errors='replace'))} is not valid {self.encoding} text. Name "
                "the file's encoding under data.encoding.",
                key="data.encoding",
            )
        return decoded

    def leniently(self, text: str) -> str:
        """Decode text on which no result depends."""
        with suppress(DataError):
            return self(text)
        return text.encode("latin-1").decode(self.encoding or "utf-8", errors="replace")


def _cut_utf8(raw: bytes) -> str | None:
    """Decode UTF-8 whose last letter a field of fixed width may have cut in two."""
    with suppress(UnicodeError):
        text = codecs.getincrementaldecoder("utf-8")().decode(raw)
        return None if text.isascii() else text  # or else "café" in Latin-1 would pass
    return None


def decode(raw: bytes, stated: str | None, expected: Sequence[str]) -> Text:
    """Decode a file. Accented words that it is ``expected`` to hold help to find a code page."""
    marked = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    encoding = marked or stated or _unmarked_utf16(raw)
    is_guess = encoding is None and not _is_utf8(raw)
    if is_guess:
        encoding = _code_page_of_file(raw, expected)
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


def _code_page_of_file(raw: bytes, expected: Sequence[str]) -> str:
    lines = raw.replace(b"\r", b"\n")
    sample = [found[0] for found in islice(re.finditer(_LINE_WITH_ACCENT, lines), _SAMPLE_LINES)]
    page = _code_page(sample, expected)
    n_utf8 = sum(map(_is_utf8, sample))  # in East Asian code pages, a few lines are so by chance
    if b"\0" not in raw and n_utf8 > (0 if page == "cp1252" else len(sample) / 2):
        _refuse_mixture(raw)
    return page


def _code_page(sample: Sequence[bytes], expected: Sequence[str]) -> str:
    joined = b"\n".join(line[:10_000] for line in sample)
    texts = {page: text for page in _CODE_PAGES if (text := _decoded(joined, page))}
    accented = [folded(word) for word in expected if not word.isascii()]
    scores = {page: sum(word in folded(text) for word in accented) for page, text in texts.items()}
    pages = [page for page, score in scores.items() if score == max(scores.values())]
    is_western = "cp1252" in pages and _looks_western(texts["cp1252"])
    return "cp1252" if is_western else _likeliest(joined, pages)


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
