"""Write R's serialisation format (R Internals, section 1.8), so that tests need no R."""

import datetime
import gzip
import struct

import numpy as np

_NA_INTEGER = -(2**31)
_VERSIONS = b"X\n" + struct.pack(">3i", 2, 0x40300, 0x20300)


def _integers(*values):
    return struct.pack(f">{len(values)}i", *values)


def _string(text):
    if isinstance(text, bytes):  # in the encoding of the computer that wrote it
        return _integers(9, len(text)) + text
    return _integers(0x8009, len(text.encode())) + text.encode()


def _pairs(items):
    cells = (_integers(0x402, 1) + _string(name) + value for name, value in items.items())
    return b"".join(cells) + _integers(254)


def _vector(kind, length, content, attributes=None):
    flags = kind | (0x200 if attributes else 0) | (0x100 if "class" in (attributes or ()) else 0)
    return _integers(flags, length) + content + (_pairs(attributes) if attributes else b"")


def strings(values, attributes=None):
    return _vector(16, len(values), b"".join(map(_string, values)), attributes)


def named_list(items, attributes):
    return _vector(19, len(items), b"".join(items.values()), {"names": strings(items)} | attributes)


def words(**attributes):
    """Return attributes that are strings; ``kind`` stands for ``class``."""
    return {
        key.replace("kind", "class"): strings(each.split("|")) for key, each in attributes.items()
    }


def doubles(values, attributes=None):
    return _vector(14, len(values), np.asarray(values, dtype=">f8").tobytes(), attributes)


def logical(values):
    return _vector(10, len(values), _integers(*values))


def factor(codes, levels):
    content = _integers(*(_NA_INTEGER if code is None else code for code in codes))
    attributes = {"levels": strings(levels), "class": strings(["factor"])}
    return _vector(13, len(codes), content, attributes)


def integer64(values):
    content = np.asarray(values, dtype=">i8").tobytes()
    return _vector(14, len(values), content, {"class": strings(["integer64"])})


def labelled(values, labels, **attributes):
    codes = doubles(list(labels), {"names": strings(list(labels.values()))})
    return doubles(values, {"labels": codes} | words(kind="haven_labelled|double", **attributes))


def sequence(n):
    """Return ``1:n`` in the compact form, which takes the same few bytes for any ``n``."""
    symbols = [_integers(2, 1) + _string(name) for name in ("compact_intseq", "base")]
    about = b"".join(symbols) + _integers(2, 13, 1, 13, 254)
    return _integers(238) + about + doubles([n, 1, 1]) + _integers(254)


def _column(values):
    if isinstance(values[0], datetime.date):
        days = [(value - datetime.date(1970, 1, 1)).days for value in values]
        return doubles(days, {"class": strings(["Date"])})
    return strings(values) if isinstance(values[0], str) else doubles(values)


def data_frame(frame, about=None, **vectors):
    """Return a data frame, with some columns given as R vectors."""
    columns = {name: _column(frame[name].tolist()) for name in frame} | vectors
    attributes = {
        "names": strings(list(columns)),
        "class": strings(["data.frame"]),
        "row.names": _vector(13, 2, _integers(_NA_INTEGER, -len(frame))),
    }
    return _vector(19, len(columns), b"".join(columns.values()), attributes | (about or {}))


def write_rds(path, value):
    path.write_bytes(gzip.compress(_VERSIONS + value))


def write_rda(path, **objects):
    path.write_bytes(gzip.compress(b"RDX2\n" + _VERSIONS + _pairs(objects)))
