"""Gather the Markdown pages for Sphinx. They keep their places, so a link is the same here and in the repository.

Only the README moves: it becomes the home page.
"""

import re
import shutil
from pathlib import Path

LINK = re.compile(r"\[(?P<words>[^\[\]]*)\]\((?P<path>[\w./-]+)(?P<anchor>#[\w-]+)?\)")


def manual(root: Path) -> list[str]:
    """The pages under docs/, in the order of the README's table of them. Any that it leaves out come last."""
    table = (root / "README.md").read_text("utf-8").rpartition("\n## Manual\n")[2]
    present = sorted(f"docs/{page.name}" for page in (root / "docs").glob("*.md"))
    listed = [link["path"] for link in LINK.finditer(table) if link["path"] in present]
    return list(dict.fromkeys([*listed, *present]))


def _contents(caption: str, pages: list[str]) -> str:
    return "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```", ""])


def _gathered(root: Path, page: str, source: Path) -> str:
    """A page's text, once the pictures and other files that it links to are in `source`."""

    def carried_over(link: re.Match[str]) -> str:
        target = ((root / page).parent / link["path"]).resolve()
        if target == root / "README.md":
            return f"[{link['words']}]({link['path'].removesuffix('README.md')}index.md{link['anchor'] or ''})"
        if target.is_dir():  # a site cannot show a folder
            return link["words"]
        if target.is_file() and target.suffix != ".md":
            copy = source / target.relative_to(root)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(target, copy)
        return link[0]

    return LINK.sub(carried_over, (root / page).read_text("utf-8"))


def write(root: Path, source: Path, reference: list[str]) -> None:
    """Put the repository's pages in `source`, with a table of contents that also has the `reference` pages."""
    (source / "docs").mkdir(parents=True, exist_ok=True)
    pages = [*manual(root), "CONTRIBUTING.md"]
    for page in pages:
        (source / page).write_text(_gathered(root, page, source), "utf-8")
    home = _gathered(root, "README.md", source) + _contents("Manual", pages) + _contents("Reference", reference)
    (source / "index.md").write_text(home, "utf-8")
