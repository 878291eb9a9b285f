"""What methods need of a model, and the words for its absence."""

import math

import ruinkit as rk

ULTIMATE = ("ruin", "ruin_by_claim", "ruin_by_oscillation")
FINITE = ("finite_ruin", "finite_ruin_by_claim", "finite_ruin_by_oscillation")
DISTRIBUTIONS = ("severity_cdf", "prior_surplus_cdf", "joint_cdf")
CLOSED = (*ULTIMATE, *DISTRIBUTIONS, "severity_pdf", "severity_moment", "ruin_time_transform")
INFINITE_HORIZON = (*CLOSED, "gerber_shiu")
TIME_MOMENT = "ruin_time_moment"


def is_time_moment(query: rk.Query) -> bool:
    """The quantity goes by its full name where a plugin holds the bare one."""
    return query.quantity.removeprefix("ruinkit.") == TIME_MOMENT


def no_ladder(model: rk.Process) -> str | None:
    return None if model.ladder() is not None else f"{type(model).__name__} supplies no ladder heights"


def ladder_of(model: rk.Process, delta: float = 0.0) -> rk.Ladder:
    ladder = model.ladder(delta)
    if ladder is None:
        raise rk.NotApplicableError(no_ladder(model))
    return ladder


def poisson_rate_of(model: rk.Process, *, diffusion: bool) -> float:
    if model.poisson_rate is None:
        raise rk.NotApplicableError("it needs a compound Poisson surplus")
    if model.volatility and not diffusion:
        raise rk.NotApplicableError("it does not cover a diffusion")
    return model.poisson_rate


def need_profit(model: rk.Process) -> None:
    if not model.drift > 0:
        raise rk.NotApplicableError("it needs a positive loading")


def need_no_atoms(model: rk.Process) -> None:
    if (model.claims.atoms[0] > 0).any():
        raise rk.NotApplicableError("the claims have atoms, so the inversion converges too slowly")


def moments_of(claims: rk.Law, order: int) -> list[float]:
    """The moments from 0 to `order`, in units of the mean so that none overflows."""
    moments = [claims.moment(k) for k in range(order + 1)]
    if math.inf in moments:
        raise rk.NotApplicableError(f"the claims have no moment of order {moments.index(math.inf)}")
    return [moment / moments[1] ** k for k, moment in enumerate(moments)]
