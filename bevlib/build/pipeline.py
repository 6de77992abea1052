"""The build from end to end: check, execute, render, publish."""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat

from bevlib.build import pages
from bevlib.build.chapters import Book, Chapter
from bevlib.build.execution import EXECUTED, BuildError, execute, say
from bevlib.build.folders import replace_folders, require_ours
from bevlib.build.handouts import handout, read_citations
from bevlib.build.record import note_versions, write_results
from bevlib.build.sources import Sources, plan_jobs
from bevlib.errors import InputError

_RUNS = "executed"


def build(
    chapters: Sequence[str] = (),
    parameters: Mapping[str, str] | Iterable[tuple[str, str]] = (),
    *,
    quick: bool = False,
    out: str | os.PathLike[str] | None = None,
    student: bool = False,
    jobs: int | None = None,
) -> Path:
    """Execute chapters and build the book. If anything fails, the last good book stays in place.

    Parameters
    ----------
    chapters
        Names of the chapters to execute, or none for all. The others appear as they last ran in `out`.
    parameters
        Names and values as typed after ``-p``. Each goes to the chosen chapters that have it.
    quick
        Cut the searches short, and mark the pages as a quick run.
    out
        The folder that receives ``html``, ``results`` and ``executed``. By default ``_build``.
    student
        Also write notebooks without solutions, to ``student`` in that folder.
    jobs
        How many chapters run at a time. By default two.

    Returns
    -------
    pathlib.Path
        The front page.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be a whole number, 1 or more, but it is {jobs!r}.")
    sources, folder = Sources.installed(), Path(out or "_build")
    planned = plan_jobs(sources, chapters or (), dict(parameters or ()), quick)
    targets = [folder / name for name in _products(student)]
    require_ours([*targets, *(folder / _RUNS / job.name for job in planned)])
    try:
        (folder / _RUNS).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}. Choose another --out.") from error

    def keep(name: str, run: Path) -> None:
        note_versions(run)
        replace_folders({folder / _RUNS / name: run})

    with _tidy_termination():
        with TemporaryDirectory(prefix="bevlib-", ignore_cleanup_errors=True) as scratch:
            execute(planned, Path(scratch), jobs or 2, keep)
        front_page = render(folder, student=student)
    say(f"The book opens at {front_page}")
    return front_page


def render(folder: Path, *, student: bool = False) -> Path:
    """Build the pages and the results from the chapters as they last ran in this folder."""
    say("Building the pages")
    sources = Sources.installed()
    runs = {name: folder / _RUNS / name for name in sources.chapters}
    ran = [Chapter.read(name, run, sources) for name, run in runs.items() if (run / EXECUTED).exists()]
    book = Book(dict.fromkeys(runs) | {chapter.name: chapter for chapter in ran})
    with TemporaryDirectory(prefix="bevlib-") as temporary:
        scratch = Path(temporary).resolve()
        _write_site(sources, book, scratch / "site")
        _jupyter_book(scratch / "site")
        (scratch / "site" / "_build" / "html").rename(scratch / "html")
        write_results(ran, scratch / "results")
        citations = read_citations(sources.root / "book" / "references.bib")
        # The theme's download button points into _sources.
        for place, for_student in ((scratch / "html/_sources/notebooks", False), (scratch / "student", True)):
            place.mkdir(exist_ok=True)
            for chapter in ran:
                notebook = handout(chapter, book, citations, student=for_student)
                nbformat.write(notebook, place / f"{chapter.name}.ipynb")
        replace_folders({folder / name: scratch / name for name in _products(student)})
    return folder / "html" / "index.html"


@contextmanager
def _tidy_termination() -> Iterator[None]:
    """Treat a request to terminate like Ctrl-C, so that no chapter runs on after the build."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _products(student: bool) -> list[str]:
    return ["html", "results", "student"] if student else ["html", "results"]


def _write_site(sources: Sources, book: Book, site: Path) -> None:
    """Lay out the prose pages at the top, so that the front page is ``index.html``."""
    shutil.copytree(sources.root / "book", site, copy_function=shutil.copyfile)
    for name in ("_config.yml", "_toc.yml"):
        shutil.copyfile(sources.root / name, site / name)
    for path in site.glob("*.md"):
        path.write_text(pages.prose_page(path.stem, path.read_text(encoding="utf-8"), book), encoding="utf-8")
    (site / "notebooks").mkdir()
    for name, chapter in book.chapters.items():
        page = pages.chapter_page(chapter, book) if chapter else pages.waiting_page(name, sources.title(name))
        nbformat.write(page, site / "notebooks" / f"{name}.ipynb")


def _jupyter_book(site: Path) -> None:
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build", "."]
    finished = subprocess.run(
        [*command, "--warningiserror", "--keep-going", "--quiet"],
        cwd=site,
        env=os.environ | {"PYTHONUTF8": "1", "NO_COLOR": "1"},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if finished.returncode:
        # Sphinx's own messages come before Jupyter Book's traceback, which only says that it failed.
        messages = finished.stderr.rsplit("Traceback (most recent call last)", 1)[0] or finished.stderr
        messages = messages.replace(f"{site}{os.sep}", "").strip()
        raise BuildError(f"The pages could not be built. The book is as it was.\n\n{messages}")
