"""Limits on what a spec may ask for. All lie far above real use; docs/data.md lists them."""

MAX_SPEC_BYTES = 256 * 1024
MAX_SPEC_DEPTH = 20
MAX_SPEC_VALUES = 20_000  # counted after aliases are expanded
MAX_RESAMPLES = 100_000
MAX_GRID_POINTS = 500  # in any one list or grid of times, quantiles or taus
MAX_REPLICATIONS = 100_000
MAX_ROWS = 20_000_000
