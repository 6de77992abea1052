"""Notebooks to take away, in Markdown that any Jupyter front end shows."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from pybtex.database import parse_file
from pybtex.richtext import Text

from bevlib.build.chapters import Book, Chapter, sections
from bevlib.build.pages import QUICK_NOTICE, changed_parameters, filled_cells, plain_metadata
from bevlib.build.sources import tagged

Citations = Mapping[str, tuple[str, str]]
_CITATION = re.compile(r"\{cite(?::(\w+))?\}`([^`]+)`")
_ROLE = re.compile(r"\{(?:term|ref|doc)\}`([^`<]+?)(?: *<[^`]*>)?`")
_BOX = re.compile(r"^(`{3,}|:{3,})\{([\w-]+)\} *([^\n]*)\n(?::[\w-]+:[^\n]*\n)*(.*?)^\1 *$", re.M | re.S)
_PAGE_LINK = re.compile(r"\[([^\]]*)\]\(\.\./book/[^)]*\)")


def read_citations(bibliography: Path) -> Citations:
    """Each key's authors and year, as a sentence names them."""
    found = {}
    for key, entry in parse_file(bibliography).entries.items():
        names = [str(Text.from_latex(" ".join(person.last_names))) for person in entry.persons["author"]]
        found[key] = (f"{names[0]} et al." if len(names) > 2 else " and ".join(names), entry.fields["year"])
    return found


def handout(chapter: Chapter, book: Book, citations: Citations, *, student: bool) -> NotebookNode:
    """The chapter with its solutions folded or, for a student, with no solutions and no outputs."""
    cells, number = [], 0
    for kind, run in sections(filled_cells(chapter, book)):
        if kind == "exercise":
            number += 1
            run[0].source = run[0].source.replace("### ", f"### Exercise {number}: ", 1)
        elif kind == "solution" and student:
            run = [new_code_cell("# Your answer")]
        elif kind == "solution":
            for cell in run:
                cell.metadata["jupyter"] = {"source_hidden": True, "outputs_hidden": True}
            run = [new_markdown_cell("**Solution.** Click the folded cells to open them."), *run]
        cells += run
    for cell in cells:
        if cell.cell_type == "markdown":
            cell.source = _plain_markdown(cell.source, citations)
        elif cell.cell_type == "code" and student:
            cell.update(outputs=[], execution_count=None)
    place = next(at for at, cell in enumerate(cells) if tagged(cell, "parameters"))
    cells.insert(place, new_markdown_cell(_provenance(chapter)))
    return new_notebook(cells=cells, metadata=plain_metadata(chapter))


def _provenance(chapter: Chapter) -> str:
    setting = changed_parameters(chapter) or "the default parameters"
    quick = f" It was a quick run. {QUICK_NOTICE}" if chapter.parameters["quick"] else ""
    return (
        f"*This notebook needs bevlib with its `book` extra. The numbers in the text come from a run with "
        f"{setting}.{quick} When you run it, each `book.glue` prints the new values.*"
    )


def _plain_markdown(text: str, citations: Citations) -> str:
    def cite(match: re.Match[str]) -> str:
        works = [citations[key.strip()] for key in match[2].split(",")]
        if (match[1] or "p").startswith("t"):
            return ", ".join(f"{authors} ({year})" for authors, year in works)
        return "(" + "; ".join(f"{authors}, {year}" for authors, year in works) + ")"

    def quote(match: re.Match[str]) -> str:
        lines = [f"**{match[3] or match[2].capitalize()}**", "", *match[4].strip().splitlines()]
        return "\n".join(f"> {line}".rstrip() for line in lines)

    return _BOX.sub(quote, _PAGE_LINK.sub(r"\1", _ROLE.sub(r"\1", _CITATION.sub(cite, text))))
