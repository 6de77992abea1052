"""Execute the chapters and build the book. Needs the ``book`` extra."""

from bevlib.extras import require

for _module in ("jupytext", "papermill", "jupyter_book"):
    require(_module, "book")

from bevlib.build.pipeline import build

__all__ = ["build"]
