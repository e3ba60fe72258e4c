"""The command line: commands, console tables, result files, figures and the report."""
