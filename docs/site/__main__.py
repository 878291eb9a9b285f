"""Build the manual as a site: `python docs/site [FOLDER]`. Any warning fails the build."""

import argparse
import sys
import tempfile
from pathlib import Path

import site_pages
import site_reference
from sphinx.cmd.build import build_main

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]


def build(folder: Path) -> int:
    """Returns Sphinx's exit status."""
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch) / "source"
        site_pages.write(ROOT, source, reference=site_reference.write(source))
        options = ["--quiet", "--fail-on-warning", "--conf-dir", HERE, "--doctree-dir", Path(scratch) / "doctrees"]
        return build_main([str(each) for each in (*options, source, folder)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python docs/site", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "build" / "site", help="default: build/site")
    target = parser.parse_args().folder
    if status := build(target):
        sys.exit(status)
    print(f"Open {target / 'index.html'}")
