"""An executed chapter, and the values that it gives to the prose."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from bevlib.book.formats import in_words
from bevlib.build.execution import EXECUTED, BuildError
from bevlib.build.sources import Sources, parameters_of, tagged

NOT_RUN = "…"
_PLACEHOLDER = re.compile(r"\{\{ *([A-Za-z][\w-]*) *\}\}")
_MARKUP = re.compile(r"[\\`*_\[\]<>$&|{}]")


@dataclass(frozen=True)
class Chapter:
    """A chapter as it last ran. `folder` holds its notebook and its files."""

    name: str
    folder: Path
    notebook: NotebookNode

    @classmethod
    def read(cls, name: str, folder: Path, sources: Sources) -> Chapter:
        """Read a run. If only the prose has changed since, take the new prose."""
        notebook = nbformat.read(folder / EXECUTED, as_version=4)
        injected = [cell for cell in notebook.cells if tagged(cell, "injected-parameters")]
        ran = [cell for cell in notebook.cells if cell.cell_type == "code" and cell not in injected]
        current = sources.notebook(name).cells
        code = [cell for cell in current if cell.cell_type == "code"]
        if [cell.source for cell in code] == [cell.source for cell in ran]:
            for cell, earlier in zip(code, ran, strict=True):
                cell.update(outputs=earlier.outputs, execution_count=earlier.execution_count)
            after = 1 + next(at for at, cell in enumerate(current) if tagged(cell, "parameters"))
            notebook.cells = [*current[:after], *injected, *current[after:]]
        return cls(name, folder, notebook)

    @property
    def overrides(self) -> dict[str, Any]:
        return dict(self.notebook.metadata.papermill.parameters)

    @cached_property
    def parameters(self) -> dict[str, Any]:
        known = parameters_of(self.name, self.notebook)
        return {name: parameter.default for name, parameter in known.items()} | self.overrides

    @cached_property
    def values(self) -> dict[str, str]:
        """The Markdown for each placeholder: parameters, glued values, and saved figures and tables."""
        glued: dict[str, str] = {}
        for output in (output for cell in self.notebook.cells for output in cell.get("outputs", ())):
            note = notes(output)
            given = {key: as_text(text) for key, text in note.get("glue", {}).items()}
            if "name" in note:
                given[note["name"]] = output.data["text/html"]
            for key, text in given.items():
                if glued.setdefault(_key(key), text) != text:
                    raise BuildError(f"Chapter {self.name!r} glues two values as {key!r}. Rename one.")
        facts = {
            "exercise_count": sum(kind == "exercise" for kind, _ in sections(self.notebook.cells)),
            "parameter_names": ", ".join(name for name in self.parameters if name != "quick"),
        }
        return {name: as_text(in_words(value)) for name, value in (facts | self.parameters).items()} | glued


@dataclass(frozen=True)
class Book:
    """Every chapter by name, None for those that have not run."""

    chapters: Mapping[str, Chapter | None]

    def fill(self, text: str, page: str) -> str:
        """Replace ``{{ key }}`` by the page's own value, and ``{{ chapter-key }}`` by that chapter's."""

        def value(match: re.Match[str]) -> str:
            name, key = self._owner(match[1], page)
            chapter = self.chapters.get(name)
            if chapter is None and name in self.chapters:
                return NOT_RUN
            if chapter is None or key not in chapter.values:
                raise BuildError(f"Page {page!r} uses {match[0]}, which no cell glues.")
            return chapter.values[key]

        return _PLACEHOLDER.sub(value, text)

    def cited(self, text: str, page: str) -> list[str]:
        """The chapters whose values a text uses."""
        return sorted({self._owner(key, page)[0] for key in _PLACEHOLDER.findall(text)})

    def _owner(self, key: str, page: str) -> tuple[str, str]:
        name, _, rest = key.partition("-")
        return (name, _key(rest)) if rest and name in self.chapters else (page, _key(key))


def sections(cells: list[NotebookNode]) -> list[tuple[str, list[NotebookNode]]]:
    """Runs of cells, each of kind ``"exercise"``, ``"solution"`` or ``""``."""

    def kind(cell: NotebookNode) -> str:
        return next((tag for tag in ("exercise", "solution") if tagged(cell, tag)), "")

    return [(name, list(run)) for name, run in groupby(cells, kind)]


def notes(output: NotebookNode) -> dict[str, Any]:
    """What `bevlib.book` attached to an output for the build to read."""
    return output.get("metadata", {}).get("bevlib", {})


def as_text(words: str) -> str:
    """Markdown that shows these words as they are."""
    return _MARKUP.sub(r"\\\g<0>", " ".join(words.split()))


def _key(name: str) -> str:
    return name.replace("-", "_")
