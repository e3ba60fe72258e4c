"""Choose among the tables of one file: sheets, data frames or data sets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ....specs.data import DataSpec
from ....specs.errors import suggestion
from ...core.errors import DataError
from ...results.wording import listing
from ..header import folded
from ..spelling import as_yaml, quoted
from .layout import header_score, wanted_names


def table_named(name: str, titles: Sequence[str], kind: str, key: str) -> str:
    """Return the title that a spec names, by its spelling or by its number from 1."""
    by_number = {str(number): title for number, title in enumerate(titles, 1)}
    by_name = by_number | {folded(title): title for title in titles}
    if (title := name if name in titles else by_name.get(folded(name))) is not None:
        return title
    held = listing(map(quoted, titles), 20) if any(titles) else "one without a name: remove the key"
    raise DataError(
        f'the file has no {kind} "{name}". It holds {held}.{suggestion(name, titles)}',
        key=f"data.{key}",
    )


def table_with_columns(
    headers: Mapping[str, Sequence[str]], spec: DataSpec, kind: str, key: str
) -> str:
    """Return the title of the one table that has the spec's columns, or else of the nearest."""
    wanted = wanted_names(spec)
    scores = {title: header_score(names, wanted) for title, names in headers.items()}
    best = [title for title, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and scores[best[0]][0] == len(wanted):
        raise DataError(
            f"the {kind}s {listing(map(quoted, best))} all have the spec's columns. Under data, "
            f"name the one that is meant, as in  {key}: {as_yaml(best[0])}",
            key=f"data.{key}",
        )
    return best[0]
