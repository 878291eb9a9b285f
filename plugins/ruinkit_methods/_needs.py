"""What methods need of a model, and the words for its absence."""

import ruinkit as rk

ULTIMATE = ("ruin", "ruin_by_claim", "ruin_by_oscillation")


def no_ladder(model: rk.Process) -> str | None:
    return None if model.ladder() is not None else f"{type(model).__name__} supplies no ladder heights"


def ladder_of(model: rk.Process, delta: float = 0.0) -> rk.Ladder:
    ladder = model.ladder(delta)
    if ladder is None:
        raise rk.NotApplicableError(no_ladder(model))
    return ladder
