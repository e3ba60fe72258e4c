"""Between moments in UTC and the clock of a time zone, both in seconds since 1970."""

from __future__ import annotations

from datetime import tzinfo

import numpy as np
import pandas as pd

from ..core.arrays import Flags, Floats

Zone = str | tzinfo | None


def utc_offsets(seconds: Floats, zone: Zone) -> Floats | None:
    """Return how far the zone's clock is ahead at each moment; ``None`` for an unknown zone."""
    if not zone:
        return None
    moments = _index(seconds)
    try:
        clock = moments.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    except (LookupError, ValueError):
        return None
    return np.asarray(clock.asi8 - moments.asi8, dtype=np.float64)


def in_utc(clock: Floats, zone: Zone, is_summer: Flags) -> Floats:
    """Return the moments at which a zone's clock showed these times, some of which occur twice."""
    shown = _index(clock)
    try:
        moments = shown.tz_localize(zone or "UTC", ambiguous=is_summer, nonexistent="shift_forward")
    except (LookupError, ValueError):
        return clock
    return np.asarray(clock + (moments.asi8 - shown.asi8), dtype=np.float64)


def _index(seconds: Floats) -> pd.DatetimeIndex:
    """Beyond the years 1700 to 2250, which pandas can place, the nearer end stands in."""
    within = np.nan_to_num(seconds).clip(-8.52e9, 8.84e9)
    return pd.DatetimeIndex(np.floor(within).astype("datetime64[s]"))
