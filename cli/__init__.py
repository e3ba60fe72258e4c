"""The command line: commands, console tables, result files, figures and the report."""

__version__ = "0.2.0"
