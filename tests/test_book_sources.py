"""What can be checked of the book without running it."""

import pkgutil
import re

import pytest

from bevlib.build.chapters import sections
from bevlib.build.sources import Sources, parameters_of, tagged

SOURCES = Sources.installed()


def page(name):
    return (SOURCES.root / "book" / f"{name}.md").read_text(encoding="utf-8")


def test_the_contents_and_the_teachers_page_list_every_chapter():
    assert sorted(SOURCES.chapters) == sorted(path.stem for path in SOURCES.root.glob("notebooks/*.py"))
    assert re.findall(r"\{\{ (\w+)-exercise-count", page("teaching")) == SOURCES.chapters


@pytest.mark.parametrize("chapter", SOURCES.chapters)
def test_a_chapter_has_the_shape_that_the_build_and_papermill_need(chapter):
    notebook = SOURCES.notebook(chapter)
    assert notebook.metadata.kernelspec.name == "python3"
    assert notebook.cells[0].source.startswith("# ")
    assert parameters_of(chapter, notebook)["quick"].default is False
    first, second, *_ = (cell for cell in notebook.cells if cell.cell_type == "code")
    assert tagged(first, "parameters") and "book.start()" in second.source
    kinds = [kind for kind, _ in sections(notebook.cells) if kind]
    assert kinds == ["exercise", "solution"] * (len(kinds) // 2)


def test_there_are_at_least_thirty_exercises():
    kinds = [kind for name in SOURCES.chapters for kind, _ in sections(SOURCES.notebook(name).cells)]
    assert kinds.count("exercise") >= 30


@pytest.mark.parametrize("name", ["index", *SOURCES.chapters])
def test_no_total_is_typed_into_the_prose(name):
    cells = [] if name == "index" else SOURCES.notebook(name).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown") or page(name)
    assert not re.findall(r"\b\d{2,3},(?!000)\d{3}\b", prose)


def test_the_code_names_on_the_notation_page_exist():
    rows = "\n".join(line for line in page("notation").splitlines() if line.startswith("|"))
    names = set(re.findall(r"`([\w.]+)`", re.sub(r"columns? `.*` of", "", rows)))
    assert len(names) > 30
    for name in names:
        owner, _, last = f"bevlib.{name}".rpartition(".")
        found = pkgutil.resolve_name(owner)
        assert hasattr(found, last) or last in getattr(found, "__dataclass_fields__", ()), name


def test_the_columns_on_the_notation_page_exist():
    result = pkgutil.resolve_name("bevlib.solve")("two-route")
    mentions = re.findall(r"columns? (`.*`) of `Result\.(\w+)`", page("notation"))
    assert mentions
    for columns, table in mentions:
        assert set(re.findall(r"`(\w+)`", columns)) <= set(getattr(result, table).columns)


def test_the_api_page_covers_every_module_with_public_names():
    public = {
        ".".join(path.relative_to(SOURCES.root).with_suffix("").parts).removesuffix(".__init__")
        for path in SOURCES.root.glob("bevlib/**/*.py")
        if re.search(r"^__all__", path.read_text(encoding="utf-8"), re.MULTILINE)
    }
    assert set(re.findall(r"automodule:: (\S+)", page("api"))) == public - {"bevlib.cli"}
