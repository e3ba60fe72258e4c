"""Write a minimal .sas7bdat file, which no library does: 32-bit, little-endian, uncompressed."""

import datetime
import struct

_HEADER_SIZE, _PAGE_SIZE = 1024, 4096
_CELL_SIZE = 8
_ORIGIN = datetime.date(1960, 1, 1)


def _block(size, *fields):
    """Return zeros with each ``(offset, struct format, values...)`` packed into them."""
    block = bytearray(size)
    for offset, layout, *values in fields:
        struct.pack_into(f"<{layout}", block, offset, *values)
    return bytes(block)


def _cell(value):
    if isinstance(value, str):
        return value.encode().ljust(_CELL_SIZE)
    if value != value:
        return b"\0\0\0\0\0\xfe\xff\xff"  # the missing value "."
    return struct.pack("<d", (value - _ORIGIN).days if isinstance(value, datetime.date) else value)


def _subheaders(first_row, n_rows, rows_per_page):
    n_columns, text, names, kinds, formats = len(first_row), b"DATE".rjust(32), b"", b"", []
    for position, (name, value) in enumerate(first_row.items()):
        names += struct.pack("<3H2x", 0, len(text), len(name))
        text += name.encode().ljust(32)
        kind = 2 if isinstance(value, str) else 1
        kinds += struct.pack("<2I2xBx", position * _CELL_SIZE, _CELL_SIZE, kind)
        shown_as = (28, 4) if isinstance(value, datetime.date) else (0, 0)
        formats.append(_block(52, (0, "I", 0xFFFFFBFE), (34, "3H", 0, *shown_as)))

    def listing(signature, content):
        return struct.pack("<IH6x", signature, len(content) + 8) + content + bytes(8)

    sizes = (20, "2I", n_columns * _CELL_SIZE, n_rows), (60, "I", rows_per_page)
    return [
        _block(480, (0, "I", 0xF7F7F7F7), *sizes),
        _block(12, (0, "2I", 0xF6F6F6F6, n_columns)),
        struct.pack("<IH", 0xFFFFFFFD, len(text) - 8) + text[2:],
        listing(0xFFFFFFFF, names),
        listing(0xFFFFFFFC, kinds),
        *formats,
    ]


def write_sas7bdat(frame, path):
    records = frame.to_dict("records")
    rows = [b"".join(map(_cell, record.values())) for record in records]
    rows_per_page = (_PAGE_SIZE - 24) // len(rows[0])
    subheaders, fields, end = _subheaders(records[0], len(rows), rows_per_page), [], _PAGE_SIZE
    for position, subheader in enumerate(subheaders):
        end -= len(subheader)
        fields += [(24 + 12 * position, "2I", end, len(subheader))]
        fields += [(end, f"{len(subheader)}s", subheader)]
    pages = [_block(_PAGE_SIZE, (16, "3H", 0, len(subheaders), len(subheaders)), *fields)]
    for first in range(0, len(rows), rows_per_page):
        part = rows[first : first + rows_per_page]
        page = _block(24, (16, "2H", 0x100, len(part))) + b"".join(part)
        pages.append(page.ljust(_PAGE_SIZE, b"\0"))
    header = _block(
        _HEADER_SIZE,
        (12, "20s", bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")),
        (32, "8B", 0x22, 0, 0, 0x22, 0, 1, 0, ord("1")),
        (70, "B", 20),  # UTF-8
        (84, "8s", b"SAS FILE"),
        (196, "3I", _HEADER_SIZE, _PAGE_SIZE, len(pages)),
        (216, "8s", b"9.0401M0"),
    )
    path.write_bytes(header + b"".join(pages))
