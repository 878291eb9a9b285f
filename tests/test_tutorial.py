"""The tutorial works on claims that are less kind than its own, when only its four settings are changed."""

import re
from pathlib import Path

import numpy as np
import pytest

import ruinkit as rk

PAGE = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text("utf-8")
BLOCKS = re.findall(r"^```python\n(.*?)^```", PAGE, re.S | re.M)
LEVELS = (np.arange(200) + 0.5) / 200


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Run the page from after its settings as far as the sweep, and return its variables."""
    monkeypatch.chdir(tmp_path)

    def place_of(call):
        return next(place for place, block in enumerate(BLOCKS) if f"rk.{call}(" in block)

    def run(amounts, laws):
        names = {"np": np, "rk": rk, "claims": amounts, "rate": 5, "threshold": 0, "laws": laws}
        for block in BLOCKS[place_of("read_claims") + 1 : place_of("sweep") + 1]:
            exec(block, names)
        return names

    return run


def test_the_sweep_leaves_out_fits_that_cannot_be_priced(follow):
    """A few very small claims among large ones give the inverse gamma law an infinite mean."""
    amounts = np.append(rk.Gamma(shape=2.5, rate=1e-3).quantile(LEVELS), [2, 5, 9])
    names = follow(amounts, ["Gamma", "InverseGamma", "Pareto", "Exponential"])
    assert names["fits"]["InverseGamma"].law.mean == np.inf
    assert not names["fits"]["Pareto"].converged
    assert list(names["models"]) == ["Gamma", "Exponential"]


def test_the_best_fit_is_passed_over_if_it_has_no_mean(follow):
    names = follow(rk.Pareto(shape=0.9, scale=10).quantile(LEVELS), ["Pareto", "Lognormal"])
    assert (names["fits"].best.name, names["chosen"].name) == ("Pareto", "Lognormal")
