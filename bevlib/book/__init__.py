"""What the book's chapters use to show their work: glued numbers, figures, tables and verified solves."""

from bevlib.book.display import figure, glue
from bevlib.book.formats import describe
from bevlib.book.session import start
from bevlib.book.solves import alpha_sweep, design, save, solve, verified
from bevlib.book.tables import table

__all__ = [
    "alpha_sweep",
    "describe",
    "design",
    "figure",
    "glue",
    "save",
    "solve",
    "start",
    "table",
    "verified",
]
