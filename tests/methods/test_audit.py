"""A quick slice of `benchmarks/audit.py`, with each error checked against outside truth or other methods."""

import pytest
from audit import audit


@pytest.mark.parametrize("seed", range(60))
def test_errors_hold(seed):
    outcome = audit(seed)
    assert outcome.faults == []
    assert outcome.rivals
