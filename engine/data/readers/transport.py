"""The data sets of a SAS transport file. Its parser would read a second as rows of the first."""

from __future__ import annotations

import re
from itertools import pairwise

from ...core.errors import DataError

_RECORD_BYTES = 80
_MEMBER = rb"HEADER RECORD\*{7}(MEMBER|MEMBV8)  HEADER RECORD!{7}"
_NAME_BYTES = {b"MEMBER": 8, b"MEMBV8": 32}
_NAME_OFFSET = 2 * _RECORD_BYTES + 8


def data_sets(content: bytes) -> dict[str, bytes]:
    """Return each data set, by name, as a transport file of its own."""
    members = [each for each in re.finditer(_MEMBER, content) if each.start() % _RECORD_BYTES == 0]
    if members and len(content) % _RECORD_BYTES:  # the format states no number of rows
        raise DataError("the SAS transport file is damaged or cut short. Get a whole copy of it.")
    if len(members) < 2:
        return {"": content}
    library = content[: members[0].start()]
    found: dict[str, bytes] = {}
    spans = pairwise([*(member.start() for member in members), len(content)])
    for member, (start, end) in zip(members, spans, strict=True):
        name = content[start + _NAME_OFFSET :][: _NAME_BYTES[member[1]]].decode("latin-1").strip()
        # Files that were joined end to end repeat the library's header too.
        rows = content[start:end].partition(library[: _RECORD_BYTES // 2])[0]
        found[f"{name} ({len(found) + 1})" if name in found else name] = library + rows
    return found
