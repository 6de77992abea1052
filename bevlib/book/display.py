"""Numbers and figures that read well in the built book and in a live notebook."""

from __future__ import annotations

import json
import os
from base64 import b64encode
from html import escape
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from IPython.display import display
from matplotlib.figure import Figure

from bevlib.book.formats import PLOTLY, RESULTS_VARIABLE, in_words
from bevlib.display import html_text

_DOTS_PER_INCH = 160
_PIXELS_PER_INCH = 100


def glue(**values: Any) -> None:
    """Give values to the prose, where ``{{ name }}`` stands for each.

    Text goes in as it is. Numbers get thousands separators and at least four significant digits. Lists
    are joined with commas and "and".
    """
    words = {name: in_words(value) for name, value in values.items()}
    listing = "\n".join(f"{name}: {text}" for name, text in words.items())
    display({"text/plain": listing}, raw=True, metadata={"bevlib": {"glue": words}})


def figure(drawing: Any, caption: str, alt: str, *, save: str | None = None) -> None:
    """Show a matplotlib or plotly figure.

    Parameters
    ----------
    caption, alt
        Plain text: what to take from the figure, and what it looks like to someone who cannot see it.
    save
        A name under which a build also writes a matplotlib figure to its results, as PNG and SVG.
    """
    legend = f"<figcaption>{html_text(caption)}</figcaption>"
    if not isinstance(drawing, Figure):
        bundle = {PLOTLY: json.loads(drawing.to_json()), "text/plain": alt}
        display(bundle, raw=True, metadata={"bevlib": {"alt": alt}})
        show_html(f'<figure class="bev-figure">{legend}</figure>', caption)
        return
    picture = BytesIO()
    drawing.savefig(picture, format="png", dpi=_DOTS_PER_INCH, bbox_inches="tight")
    if save and (folder := results_folder()):
        (folder / f"{save}.png").write_bytes(picture.getvalue())
        drawing.savefig(folder / f"{save}.svg", bbox_inches="tight", metadata={"Date": None})
    plt.close(drawing)
    width = round(drawing.get_figwidth() * _PIXELS_PER_INCH)
    source = data_address("image/png", picture.getvalue())
    image = f'<img src="{source}" alt="{escape(alt)}" width="{width}">'
    show_html(f'<figure class="bev-figure">{image}{legend}</figure>', caption, save)


def show_html(markup: str, text: str, name: str | None = None) -> None:
    """Display markup in which MathJax leaves users' labels alone. Other pages can paste it by `name`."""
    bundle = {"text/html": f'<div class="mathjax_ignore tex2jax_ignore">{markup}</div>', "text/plain": text}
    display(bundle, raw=True, metadata={"bevlib": {"name": name}} if name else {})


def results_folder() -> Path | None:
    """Where this chapter's files go. None outside a build, so that a notebook overwrites nothing."""
    folder = os.environ.get(RESULTS_VARIABLE)
    return Path(folder) if folder else None


def data_address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{b64encode(content).decode()}"
