"""Write the generated parts of the manual, and draw its plots: `python docs/build.py`.

The tests check that the generated parts are current, and run every example in the same way.
"""

import contextlib
import os
import re
import shlex
import shutil
import tempfile
from pathlib import Path

import ruinkit as rk
from ruinkit._display import Table, unfolded
from ruinkit.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = ROOT / "plugins" / "examples"


def markdown(table: Table) -> str:
    lines = [unfolded(table.header), ["---"] * len(table.header), *table.rows]
    first, *others = table.title.split("\n")
    shared = [f"The same holds for {each[0].lower()}{each[1:]}." for each in others]
    rows = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return "\n\n".join([f"## {first}", *(["\n".join(shared)] if shared else []), rows])


def generated(name: str) -> str:
    """`name` is "matrix", or a file of the example plugins, with perhaps one class of it."""
    if name == "matrix":
        return "\n" + "\n\n".join(map(markdown, rk.compatibility()._tables())) + "\n"  # noqa: SLF001
    file, _, part = name.partition(" ")
    text = (EXAMPLES / file).read_text()
    if part:
        text = next(block for block in text.split("\n\n\n") if re.search(rf"^(class|def) {part}\(", block, re.M))
    return f"```{'toml' if file.endswith('.toml') else 'py'}\n{text.strip()}\n```"


def current(page: Path) -> str:
    pattern = r"(<!-- generated: (.*?) -->\n).*?(<!-- end -->)"
    return re.sub(pattern, lambda m: f"{m[1]}{generated(m[2])}\n{m[3]}", page.read_text("utf-8"), flags=re.S)


def run_examples(page: Path) -> int:
    """Run a page's `python` blocks in one namespace, and its `ruinkit` commands. Returns how many there are."""
    names, count = {"__name__": "example"}, 0
    for language, block in re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
            count += 1
        for command in re.findall(r"(?:^|/bin/)ruinkit (.*)", block, re.M) if language == "sh" else ():
            try:
                main(shlex.split(command))
            except SystemExit as stop:
                if stop.code:
                    raise AssertionError(f"ruinkit {command} gave the exit status {stop.code}") from None
            count += 1
    return count


if __name__ == "__main__":
    os.environ["MPLBACKEND"] = "Agg"
    for each in PAGES:
        each.write_text(current(each), "utf-8")
    for each in PAGES:
        if images := re.findall(r"images/(\w+\.png)", each.read_text("utf-8")):
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                run_examples(each)
                for image in images:
                    shutil.copy(image, ROOT / "docs" / "images")
