"""The other end of ``report.drawer``: a process that answers one request to draw."""

from __future__ import annotations

import gc
import pickle
import sys

import matplotlib

from .fonts import common_font
from .output import render_all


def serve() -> None:
    """Read pickled figures from standard input, and write their sheets to standard output."""
    common_font()
    gc.freeze()
    gc.enable()
    figures, runtime = pickle.load(sys.stdin.buffer)
    drawn = list(render_all(figures, runtime))
    pickle.dump((drawn, {"matplotlib": matplotlib.__version__}), sys.stdout.buffer)
