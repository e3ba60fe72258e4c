"""Figures, the HTML report, and its main tables and methods ready for a paper."""
