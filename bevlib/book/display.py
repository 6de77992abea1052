"""Numbers, figures and tables that read well in the built book and in a live notebook."""

from __future__ import annotations

import json
import os
from base64 import b64encode
from collections.abc import Callable, Mapping
from html import escape
from io import BytesIO
from numbers import Integral
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from bevlib.book.formats import PLOTLY, RESULTS_VARIABLE, in_words

Format = str | Callable[[Any], str]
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
    legend = f"<figcaption>{escape(caption)}</figcaption>"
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
    source = _data_address("image/png", picture.getvalue())
    image = f'<img src="{source}" alt="{escape(alt)}" width="{width}">'
    show_html(f'<figure class="bev-figure">{image}{legend}</figure>', caption, save)


def table(
    frame: pd.DataFrame,
    caption: str,
    formats: Format | Mapping[Any, Format] | None = None,
    *,
    save: str | None = None,
) -> None:
    """Show a table that scrolls if it is long, with a link to download it unrounded.

    The index is shown if it has a name or holds anything but whole numbers.

    Parameters
    ----------
    formats
        A format such as ``",.2f"`` or a function, for every column of floats or by column. By default
        each column gets the decimals that its numbers need.
    save
        A name under which a build also writes the table to its results, as CSV and LaTeX.
    """
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(names=[name or " " * at for at, name in enumerate(frame.index.names, 1)])
    columns = [frame.iloc[:, at] for at in range(frame.shape[1])]
    shown = pd.concat([_formatted(column, formats) for column in columns], axis=1, ignore_index=True)
    shown.columns = frame.columns
    numeric = [pd.api.types.is_numeric_dtype(kind) and kind.kind != "b" for kind in frame.dtypes]
    headings = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in frame]
    sheet = frame.map(_inert).to_csv(index=False, header=list(map(_inert, headings)), lineterminator="\n")
    if save and (folder := results_folder()):
        (folder / f"{save}.csv").write_text(sheet, encoding="utf-8")
        (folder / f"{save}.tex").write_text(_latex(shown, headings, numeric), encoding="utf-8")
    address = _data_address("text/csv", sheet.encode("utf-8-sig"))
    link = f'<a download="{escape(save or "table")}.csv" href="{address}">Download CSV</a>'
    body = "".join(_row("td", row, numeric) for row in shown.itertuples(index=False))
    grid = f"<table><thead>{_row('th', headings, numeric)}</thead><tbody>{body}</tbody></table>"
    scroller = f'<div class="bev-scroll" tabindex="0" style="overflow:auto;max-height:32rem">{grid}</div>'
    legend = f"<figcaption>{escape(caption)} {link}</figcaption>"
    show_html(f'<figure class="bev-table">{legend}{scroller}</figure>', caption, save)


def show_html(markup: str, text: str, name: str | None = None) -> None:
    """Display markup in which MathJax leaves users' labels alone. Other pages can paste it by `name`."""
    bundle = {"text/html": f'<div class="mathjax_ignore tex2jax_ignore">{markup}</div>', "text/plain": text}
    display(bundle, raw=True, metadata={"bevlib": {"name": name}} if name else {})


def results_folder() -> Path | None:
    """Where this chapter's files go. None outside a build, so that a notebook overwrites nothing."""
    folder = os.environ.get(RESULTS_VARIABLE)
    return Path(folder) if folder else None


def _formatted(column: pd.Series, formats: Format | Mapping[Any, Format] | None) -> pd.Series:
    is_float = pd.api.types.is_float_dtype(column)
    style = formats.get(column.name) if isinstance(formats, Mapping) else formats if is_float else None
    if style is None and is_float:
        style = _float_format(column)

    def write(value: Any) -> str:
        if pd.api.types.is_scalar(value) and pd.isna(value):
            return "–"
        if style is not None and not (isinstance(style, str) and isinstance(value, str)):
            return style(value) if callable(style) else format(value, style)
        if isinstance(value, list | tuple):
            return ", ".join(map(str, value))
        # Whole numbers are mostly ids, which take no separator.
        return str(value) if isinstance(value, Integral) and not isinstance(value, bool) else in_words(value)

    return pd.Series([write(value) for value in column], dtype=object)


def _float_format(column: pd.Series) -> str:
    sizes = column.abs()[lambda size: size < float("inf")]
    largest = sizes.max() if len(sizes) else 0
    if 1e-12 < largest < 1e-3:
        return ".1e"
    most = 0 if largest >= 1e4 else 2 if largest >= 10 else 3
    needed = (places for places in range(most) if ((sizes - sizes.round(places)).abs() < 1e-7).all())
    return f"z,.{next(needed, most)}f"


def _row(tag: str, cells: Any, numeric: list[bool]) -> str:
    classes = [
        "number" if right else "long" if len(text) > 28 else ""
        for text, right in zip(cells, numeric, strict=True)
    ]
    parts = (
        f'<{tag} class="{kind}">{escape(text)}</{tag}>' for text, kind in zip(cells, classes, strict=True)
    )
    return f"<tr>{''.join(parts)}</tr>"


def _latex(shown: pd.DataFrame, headings: list[str], numeric: list[bool]) -> str:
    special = {sign: "\\" + sign for sign in "&%$#_{}"}
    special |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    special |= {
        "<": "$<$",
        ">": "$>$",
        "α": r"$\alpha$",
        "×": r"$\times$",
        "→": r"$\to$",
        "−": "$-$",
        "–": "--",
    }
    signs = str.maketrans(special)
    head, *body = (
        " & ".join(cell.translate(signs) for cell in row) + r" \\"
        for row in (headings, *shown.itertuples(index=False))
    )
    opening = r"\begin{tabular}{" + "".join("r" if right else "l" for right in numeric) + "}"
    return "\n".join([opening, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])


def _inert(value: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    return "'" + value if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def _data_address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{b64encode(content).decode()}"
