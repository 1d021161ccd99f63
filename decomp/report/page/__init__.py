"""A plan as one HTML page, which needs no network and no other file."""

from decomp.report.page.writing import write_report

__all__ = ["write_report"]
