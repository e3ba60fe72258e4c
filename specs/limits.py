"""Limits on what a spec may ask for. All lie far above real use; docs/data.md lists them."""

MAX_SPEC_BYTES = 256 * 1024
MAX_SPEC_DEPTH = 20
MAX_SPEC_VALUES = 20_000  # counted after aliases are expanded
MAX_RESAMPLES = 100_000
MAX_GRID_POINTS = 500  # in any one list or grid of times, quantiles or taus
MAX_REPLICATIONS = 100_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 50_000
MAX_SHEET_CELLS = 100_000_000  # rows times columns, of a sheet or an HTML table
MAX_DATA_BYTES = 4 * 1024**3  # of a data file, after decompression
MAX_EXPANSION = 200  # decompressed size over stored size, once past FREE_EXPANSION_BYTES
FREE_EXPANSION_BYTES = 64 * 1024**2
MAX_LEVELS = 1_000  # of one category
MAX_LEVEL_LENGTH = 500  # characters
MAX_GROUPS = 1_000  # made by data.by
MAX_COVARIATES = 500
MAX_DESIGN_CELLS = 200_000_000  # rows times covariate terms
