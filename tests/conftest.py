import os
import sys
import textwrap

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers already use every core
os.environ["MPLBACKEND"] = "Agg"

import pytest
from hypothesis import HealthCheck, settings

from ruinkit._plugins._registry import Registry, registry
from ruinkit.cli import main

settings.register_profile(
    "quick",
    max_examples=25,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture
def fresh_registry():
    """An unloaded registry, so that a test can add plugins and leave no trace."""
    saved = dict(vars(registry))
    vars(registry).update(vars(Registry()))
    yield registry
    vars(registry).update(saved)


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Leave a one-module plugin on the path, the way pip does."""
    modules = []

    def write(name, source):
        info = tmp_path / f"pack_{name}-1.2.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Name: pack-{name}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[ruinkit]\n{name} = pack_{name}\n")
        (tmp_path / f"pack_{name}.py").write_text(textwrap.dedent(source))
        monkeypatch.syspath_prepend(tmp_path)
        modules.append(f"pack_{name}")

    yield write
    for module in modules:
        sys.modules.pop(module, None)


@pytest.fixture
def cli(capsys):
    """Run the command line. Returns its status, output and errors."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(each) for each in arguments])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
