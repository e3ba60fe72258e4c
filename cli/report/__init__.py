"""Figures, the HTML report, and the main table as LaTeX and Markdown."""
