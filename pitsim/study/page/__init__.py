"""A study as one HTML page that needs no other file and runs no script."""

from pitsim.study.page.sections import render_page

__all__ = ["render_page"]
