"""Turn executed chapters and prose pages into what Jupyter Book reads."""

from __future__ import annotations

import json
import re
from copy import deepcopy
from html import escape

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook

from bevlib.book.formats import PLOTLY, in_words
from bevlib.build.chapters import NOT_RUN, Book, Chapter, as_text, notes, sections
from bevlib.build.execution import BuildError

QUICK_NOTICE = "Searches were cut short and grids thinned, so the numbers may be weaker than a full build's."
_CHAPTER_LINK = re.compile(r"\]\((?:\.\./)?((?:notebooks/)?\w+)\.py\)")


def filled_cells(chapter: Chapter, book: Book) -> list[NotebookNode]:
    """The chapter's cells, with glued values in the prose and no longer among the outputs."""
    cells = deepcopy(chapter.notebook.cells)
    for cell in cells:
        cell.metadata = {"tags": list(cell.metadata.get("tags", ()))}
        if cell.cell_type == "markdown":
            cell.source = _CHAPTER_LINK.sub(r"](\1.ipynb)", book.fill(cell.source, chapter.name))
        elif cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if "glue" not in notes(output)]
    return cells


def changed_parameters(chapter: Chapter) -> str:
    changed = {key: value for key, value in chapter.overrides.items() if key != "quick"}
    return as_text("; ".join(f"{key} = {in_words(value)}" for key, value in changed.items()))


def chapter_page(chapter: Chapter, book: Book) -> NotebookNode:
    cells = filled_cells(chapter, book)
    for cell in cells:
        if cell.cell_type == "markdown":
            cell.source = cell.source.replace("](../book/", "](../")
        for output in cell.get("outputs", ()):
            if PLOTLY in output.get("data", ()):
                output.data = {"text/html": _chart(output.data[PLOTLY], notes(output).get("alt", ""))}
    cells[0].source = _below_title(cells[0].source, _notices([chapter]))
    return new_notebook(cells=_with_exercises(chapter.name, cells), metadata=plain_metadata(chapter))


def plain_metadata(chapter: Chapter) -> dict[str, NotebookNode]:
    return {key: chapter.notebook.metadata[key] for key in ("kernelspec", "language_info")}


def waiting_page(name: str, title: str) -> NotebookNode:
    text = f"# {title}\n\nThis chapter has not been run yet. Add it with `bevlib build {name}`."
    return new_notebook(cells=[new_markdown_cell(text)], metadata={"language_info": {"name": "python"}})


def prose_page(name: str, text: str, book: Book) -> str:
    filled = _CHAPTER_LINK.sub(r"](\1.ipynb)", book.fill(text, name))
    cited = {chapter: book.chapters[chapter] for chapter in book.cited(text, name)}
    notices = _notices([chapter for chapter in cited.values() if chapter is not None])
    if None in cited.values():
        notices += _box("Not run yet", f"Values shown as {NOT_RUN} come from chapters that have not run.")
    return _below_title(filled, notices)


def _notices(chapters: list[Chapter]) -> str:
    text = _box("Quick run", QUICK_NOTICE) if any(each.parameters["quick"] for each in chapters) else ""
    if changes := "; ".join(dict.fromkeys(filter(None, map(changed_parameters, chapters)))):
        text += _box("Changed parameters", f"This page was computed with {changes}.")
    return text


def _box(title: str, text: str) -> str:
    return f"\n```{{admonition}} {title}\n:class: caution bev-notice\n\n{text}\n```\n"


def _below_title(text: str, addition: str) -> str:
    title, _, rest = text.partition("\n")
    return f"{title}\n{addition}\n{rest}"


def _with_exercises(name: str, cells: list[NotebookNode]) -> list[NotebookNode]:
    wrapped, number = [], 0
    for kind, run in sections(cells):
        if kind == "exercise":
            number += 1
            heading, _, run[0].source = run[0].source.partition("\n")
            if not heading.startswith("### "):
                raise BuildError(f"Exercise {number} of chapter {name!r} must open with `### Its title`.")
            # The theme puts the whole title in brackets.
            title = re.sub(r" \(([^()]*)\)$", r" · \1", heading.removeprefix("### "))
            opening = f"{title}\n:label: {name}-exercise-{number}"
        else:
            opening = f"{name}-exercise-{number}\n:label: {name}-solution-{number}\n:class: dropdown"
        if kind:
            first, last = f"```{{{kind}-start}} {opening}\n```", f"```{{{kind}-end}}\n```"
            run = [new_markdown_cell(first), *run, new_markdown_cell(last)]
        wrapped += run
    return wrapped


def _chart(specification: NotebookNode, alt: str) -> str:
    """Markup that ``book.js`` draws with the book's own copy of plotly."""
    data = json.dumps(specification, separators=(",", ":")).replace("<", "\\u003c")
    script = f'<script type="application/json">{data}</script>'
    return f'<div class="bev-chart mathjax_ignore" role="img" aria-label="{escape(alt)}">{script}</div>'
