"""The value at risk of a year's claims in a Python peer, for beside_peers.py. It does not need ruinkit.

`python python_peers.py PEER FILE SIZE MEAN P STEP POINTS`, where FILE has one amount on each line, prints the best
time in milliseconds, the value at risk, and the tail value at risk.
"""

import contextlib
import sys
from typing import NamedTuple

import numpy as np
from timing import best_time


class Job(NamedTuple):
    amounts: np.ndarray
    size: float
    mean: float
    p: float
    step: float
    points: float


def with_aggregate(job: Job) -> tuple[float, float]:
    import aggregate

    values, counts = np.unique(job.amounts, return_counts=True)
    total = aggregate.Aggregate(
        "year",
        exp_en=job.mean,
        sev_name="dhistogram",
        sev_xs=values,
        sev_ps=counts / counts.sum(),
        freq_name="gamma",
        freq_a=job.size**-0.5,  # a Poisson count whose gamma mean has this coefficient of variation
    )
    total.update(log2=int(job.points).bit_length() - 1, bs=job.step)
    return total.q(job.p), total.tvar(job.p)


def with_gemact(job: Job) -> tuple[float, float]:
    import gemact

    values, counts = np.unique(job.amounts, return_counts=True)
    model = gemact.LossModel(
        severity=gemact.Severity("pwc", {"nodes": values, "cumprobs": counts.cumsum() / counts.sum()}),
        frequency=gemact.Frequency("nbinom", {"n": int(job.size), "p": job.size / (job.size + job.mean)}),
        aggr_loss_dist_method="fft",
        n_aggr_dist_nodes=int(job.points),
        sev_discr_method="massdispersal",  # its default is ten times slower here, and can fail on a fine grid
        n_sev_discr_nodes=int(values[-1] / job.step) + 2,
        sev_discr_step=job.step,
    )
    at_risk, total = float(model.ppf(job.p)), model.dist[0]
    # It has no tail value at risk, so that is summed here from its distribution.
    return at_risk, at_risk + np.maximum(total.nodes - at_risk, 0) @ np.diff(total.cumprobs, prepend=0) / (1 - job.p)


def main() -> None:
    peer, file, *numbers = sys.argv[1:]
    call, job = {"aggregate": with_aggregate, "gemact": with_gemact}[peer], Job(np.loadtxt(file), *map(float, numbers))
    with contextlib.redirect_stdout(sys.stderr):  # their logs
        found = best_time(lambda: call(job)), *call(job)
    print(*map(float, found), sep="\n")


if __name__ == "__main__":
    main()
