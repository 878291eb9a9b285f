"""Methods for the value at risk of a law, and for its tail value at risk."""

import ruinkit as rk

RISK_MEASURES = ("value_at_risk", "tail_value_at_risk")


def is_tail_mean(query: rk.Query) -> bool:
    """The quantity goes by its full name where a plugin holds the bare one."""
    return query.quantity.removeprefix("ruinkit.") == "tail_value_at_risk"
