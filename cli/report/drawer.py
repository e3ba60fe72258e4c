"""Where the figures are drawn: here, or in a process that got ready during the analysis.

Loading matplotlib takes about as long as drawing. With a second core, another process loads it
while this one loads pandas and estimates. If that process fails in any way the figures are drawn
here, so that a real fault is reported as it would be without it.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from ...engine.execution.runtime import Runtime

if TYPE_CHECKING:
    from ...engine.results.figures import Figure

Sheets = list[dict[str, bytes]]  # of one figure; each maps a file's suffix to its content

_SERVE = f"""
import gc, signal, sys
signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that matplotlib tidies its cache
gc.disable()  # imports make only long-lived objects
from {__package__}.drawing.service import serve
serve()
"""


class Drawer:
    """Draws one report's figures."""

    def __init__(self, process: subprocess.Popen[bytes] | None = None) -> None:
        self._process = process
        self.libraries: dict[str, str] = {}  # the versions that the other process used

    def draw(self, figures: Sequence[tuple[Figure, str]], runtime: Runtime) -> list[Sheets]:
        """Return the sheets of each figure, which is drawn under its heading."""
        if self._process is not None:
            request = pickle.dumps((figures, Runtime(runtime.jobs, forks=runtime.forks)))
            answer, _ = self._process.communicate(request)
            if self._process.returncode == 0:
                with suppress(pickle.UnpicklingError, EOFError):  # something else printed too
                    drawn, self.libraries = pickle.loads(answer)
                    return list(drawn)
        from .drawing.output import render_all

        return list(render_all(figures, runtime))


@contextmanager
def prepared_drawer(*, ahead: bool) -> Iterator[Drawer]:
    """Yield a drawer, which if ``ahead`` starts to get ready at once."""
    process = _start() if ahead else None
    if process is None:
        yield Drawer()
        return
    with process:
        try:
            yield Drawer(process)
        finally:
            process.terminate()


def _start() -> subprocess.Popen[bytes] | None:
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},  # this very censor-iv
        )
    except OSError:  # no more processes are allowed
        return None
