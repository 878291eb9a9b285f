"""A quick slice of `benchmarks/audit.py`: random models, with each reported error checked against other methods."""

import pytest
from audit import audit


@pytest.mark.parametrize("seed", range(60))
def test_errors_hold(seed):
    outcome = audit(seed)
    assert outcome.faults == []
    assert outcome.rivals
