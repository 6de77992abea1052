"""The whole book as a quick run with a second set of parameters, and its notebooks outside the build."""

import json
import re
import signal
import subprocess
import sys
import time

import nbformat
import pytest
from bs4 import BeautifulSoup

from bevlib.build.sources import Sources

SECOND_SET = {"alpha": 0.15, "seed": 1, "band": 3.0, "drivers": 80.0, "shortcut_share": 0.25}
BUILD = [sys.executable, "-m", "bevlib", "build"]
CHAPTERS = Sources.installed().chapters


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("second")
    options = [word for name, value in SECOND_SET.items() for word in ("-p", name, str(value))]
    subprocess.run([*BUILD, "--quick", "--student", *options], cwd=folder, check=True)
    return folder / "_build"


def prose(out, name):
    """A page's text and captions, without its code or the notice that lists the parameters."""
    article = BeautifulSoup(
        (out / "html" / f"{name}.html").read_text(encoding="utf-8"), "html.parser"
    ).article
    assert "Quick run" in article.select_one(".bev-notice").text
    for element in article.select(".cell_input, .bev-notice, script"):
        element.decompose()
    return " ".join(article.text.split())


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_chapter_used_the_parameters_and_says_so(out, chapter):
    record = json.loads((out / "results/record.json").read_text(encoding="utf-8"))["chapters"][chapter]
    parameters, text = record["parameters"], prose(out, f"notebooks/{chapter}")
    assert all(parameters[name] == SECOND_SET[name] for name in SECOND_SET.keys() & parameters.keys())
    if "alpha" in parameters:
        assert SECOND_SET["alpha"] in [solve["alpha"] for solve in record["verified_solves"]]
        assert re.search(r"0\.15\b|\b15%", text)


@pytest.mark.parametrize(
    ("name", "true_now", "true_by_default"),
    [
        # By hand: 10 of 40 on the shortcut is the equilibrium.
        ("notebooks/networks", "Nobody can save time by switching", "Some drivers could save"),
        # By hand: past 70 drivers the shortcut is empty, and a trip takes 60 + 80 / 2.
        ("notebooks/equilibrium", "a trip takes 100 minutes with the shortcut and 100", "harms everyone"),
        ("notebooks/equilibrium", "How 80 drivers spread out", "Free choice costs"),
        # By hand: the set has whiskers only for bands between 4 and 8.
        ("notebooks/brue", "the set happens to be convex", "two of its members leaves it"),
        ("notebooks/brue", "the band is 12.75 minutes", "The best case beats the PRUE"),
        ("notebooks/results", "The published values are for α = 0.1.", "the values with lanes"),
        ("notebooks/search", "with a band of 3 minutes", "with a band of 5 minutes"),
        ("index", "a band of α = 0.15", "a band of α = 0.10"),
    ],
)
def test_verdicts_and_captions_follow_the_parameters(out, name, true_now, true_by_default):
    assert true_now in prose(out, name)
    assert true_by_default not in prose(out, name)


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_student_notebook_is_plain_and_has_no_solutions(out, chapter):
    cells = nbformat.read(out / "student" / f"{chapter}.ipynb", as_version=4).cells
    assert not [cell for cell in cells if "solution" in cell.metadata.get("tags", ()) or cell.get("outputs")]
    text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert not re.findall(r"\{\{ .*|\{[\w:]+\}`.*|```\{.*", text)


def papermill(notebook, folder, *options):
    command = [sys.executable, "-m", "papermill", notebook, "done.ipynb", "-p", "quick", "True", *options]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("place", ["html/_sources/notebooks", "student"])
def test_a_notebook_runs_under_plain_papermill_in_any_folder(out, tmp_path, place):
    finished = papermill(out / place / "networks.ipynb", tmp_path, "-p", "case", "two-route")
    assert finished.returncode == 0, finished.stderr
    assert "name: two-route" in (tmp_path / "done.ipynb").read_text(encoding="utf-8")
    assert [path.name for path in tmp_path.iterdir()] == ["done.ipynb"]


def test_plain_papermill_refuses_a_mistyped_parameter(out, tmp_path):
    finished = papermill(out / "student/brue.ipynb", tmp_path, "-p", "alpah", "0.2")
    assert finished.returncode and "Did you mean 'alpha'" in finished.stderr


def test_a_terminated_build_leaves_the_book(out):
    def snapshot():
        return {path: path.stat().st_mtime_ns for path in out.rglob("*") if path.is_file()}

    before = snapshot()
    with subprocess.Popen([*BUILD, "results", "--out", out], stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "results: started" in line)
        time.sleep(4)
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) != 0
    assert snapshot() == before
