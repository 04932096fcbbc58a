"""What each source's requests are worth: all the same, or under `--fair` the more the worse the source has fared.

Each source has a *grievance*. It grows with every refusal and shrinks with every admission, and stays level while the
source gets the *target* share of its requests. The target is the sources' mean share, weighted by their worth, so it
follows those that fare worst. A source that does better loses its grievance, and then only the total counts for it.
"""

from typing import NamedTuple

import numpy as np

from ...support.columns import Array
from ...support.jit import compilable

_AMBITION = 1.01  # the target lies this far above what the worst sources have reached
_GAIN = 2.5  # the grievance for falling behind by the square root of a source's requests, which is about its luck
_MOST_GRIEVANCE = np.log(300)  # a source's worth is about its exponential
_FEWEST_REQUESTS, _MOST_REQUESTS = 3, 2_000  # the counts between which one answer moves a source less and less


class Shares(NamedTuple):
    fair: bool
    sources: Array  # a record each: offered, admitted, grievance, worth
    overall: Array  # one record: target, answers_since_update


def shares_for(sources: int, fair: bool) -> Shares:
    records = np.zeros(sources, [(name, np.float64) for name in ("offered", "admitted", "grievance", "worth")])
    records["worth"] = 1
    return Shares(fair, records, np.array([(1, 0)], [("target", np.float64), ("answers_since_update", np.int64)]))


@compilable
def _update(shares: Shares) -> None:
    """Work out each worth, such that the mean request is worth 1, and then the target."""
    offered, active = 0.0, 0.0
    for source in shares.sources:
        offered, active = offered + source["offered"], active + (source["offered"] > 0)
    worth_offered, worth_admitted = 0.0, 0.0
    for source in shares.sources:
        # One of a source's n requests is 1/n of its share.
        quietness = offered / active / (source["offered"] + _FEWEST_REQUESTS)
        source["worth"] = 1 + (np.exp(source["grievance"]) - 1) * quietness
        worth_offered += source["worth"] * source["offered"]
        worth_admitted += source["worth"] * source["admitted"]
    for source in shares.sources:
        source["worth"] *= offered / worth_offered
    shares.overall[0]["target"] = min(1.0, _AMBITION * worth_admitted / worth_offered)


@compilable
def count_answer(shares: Shares, src: int, admitted: bool) -> None:
    if not shares.fair:
        return
    source, overall = shares.sources[src], shares.overall[0]
    source["offered"] += 1
    source["admitted"] += admitted
    luck = np.sqrt(min(source["offered"] + _FEWEST_REQUESTS, _MOST_REQUESTS))
    grievance = source["grievance"] + _GAIN * (overall["target"] - admitted) / luck
    source["grievance"] = min(max(0.0, grievance), _MOST_GRIEVANCE)
    overall["answers_since_update"] += 1
    if overall["answers_since_update"] >= len(shares.sources):  # so that updates cost each request the same
        overall["answers_since_update"] = 0
        _update(shares)
