"""Every example in the manual runs, its links lead somewhere, and its generated parts are current."""

import re
import runpy
from pathlib import Path

import pytest

import ruinkit as rk
from ruinkit import testing

BUILD = runpy.run_path(str(Path(__file__).parents[1] / "docs" / "build.py"))
PAGES = BUILD["PAGES"]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.mark.usefixtures("fresh_registry")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("```(python|sh)\n", page.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert BUILD["run_examples"](page) > 0
    text, printed = page.read_text("utf-8"), capsys.readouterr().out
    for shown in re.findall(r"^print\(.*\)  # (\[.*\])$", text, re.M):
        assert shown in printed
    for image in re.findall(r"images/(\w+\.png)", text):
        assert (tmp_path / image).stat().st_size > 10_000


@every_page
def test_generated_parts_are_current(page):
    assert page.read_text("utf-8") == BUILD["current"](page), "run python docs/build.py"


@every_page
def test_links(page):
    missing = [
        link
        for link in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", page.read_text("utf-8"))
        if not (page.parent / link).exists()
    ]
    assert missing == []


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    methods = {
        name: cls.name for name in dir(rk) if isinstance(cls := getattr(rk, name), type) and rk.Method in cls.__bases__
    }
    names = {methods.get(name, name) for name in dir(rk)}
    names |= {name for module in (rk.fields, rk.numerics, rk.tasks, testing) for name in module.__all__}
    assert sorted(name for name in names if not re.search(rf"[`.]{name}\b", manual)) == []


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^python3 .*pytest.*$", PAGES[0].read_text("utf-8"), re.M)
    assert command in (BUILD["ROOT"] / ".ci" / "run").read_text()
