"""Draw the figures that methods describe, at the width of one journal column.

``layout`` turns a figure into shapes placed in points, once for all formats; ``output`` has
matplotlib write them. Text is measured before it is placed, so nothing overlaps or is cut off.
"""

import os

# matplotlib refuses to load if MPLBACKEND names a backend that is not installed, as it does in a
# process that Jupyter starts from another environment. Files are written without any backend.
_backend = os.environ.pop("MPLBACKEND", None)
try:
    import matplotlib  # noqa: F401
finally:
    if _backend is not None:
        os.environ["MPLBACKEND"] = _backend
