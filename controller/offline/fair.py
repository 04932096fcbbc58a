"""An upper bound on the worst source's share of its own requests.

Give each source's requests any worth w ≥ 0. A schedule that delivers the share θ of every source's requests earns at
least θ · Σ w, and prices limit what any schedule can earn, so θ is at most their quotient. The search for prices moves
the worth as well, towards the sources that fare worst.
"""

import numpy as np

from ..support.columns import Array
from .dual import GRAIN, ROUNDS, ROUNDS_A_CHECK, Dual, Progress
from .problem import Problem, Window

_WORTH_STEP = 2  # larger steps overshoot where few sources compete
_ROUNDS_OF_MOVING_WORTH = 160  # in the others, the prices settle under the average worth


def _by_source(problem: Problem, rows: Array | slice) -> Array:
    return np.bincount(problem.requests.src[rows], minlength=problem.network.inputs)


def _least_earnings(problem: Problem, window: Window, worth: Array, progress: Progress) -> float:
    """The least that prices certify for one window, under a fixed worth."""
    dual, of_rows = Dual(problem, window), worth[problem.requests.src[window.row]]
    least = float(of_rows.sum())
    if np.count_nonzero(dual.moves) < len(window):
        for done in dual.rounds(of_rows):
            if done.number % ROUNDS_A_CHECK == 0:
                least = min(least, dual.certify(done.prices, of_rows)[0])
            progress(done.number / ROUNDS)
    return least


def _search_worth(problem: Problem, window: Window, progress: Progress) -> tuple[Array, float]:
    """The best worth found for each source, judging by one window, and what prices certify for that window under it."""
    dual, src = Dual(problem, window), problem.requests.src[window.row]
    offered, in_window = _by_source(problem, slice(None)), _by_source(problem, window.row)
    at_home, travelling = _by_source(problem, problem.at_home), _by_source(problem, problem.travels)
    worth = (in_window > 0).astype(np.float64)
    if np.count_nonzero(dual.moves) == len(window):
        return worth, len(window)
    average, of_rows, found = worth.copy(), worth[src], []
    for done in dual.rounds(of_rows):
        if done.number % ROUNDS_A_CHECK == 0:
            exact = np.floor(average * GRAIN) / GRAIN
            earnings = dual.certify(done.prices, exact[src])[0]
            whole_trace = exact @ at_home + earnings * (exact @ travelling) / (exact @ in_window)
            found.append((whole_trace / (exact @ offered), exact, earnings))
        if done.number < _ROUNDS_OF_MOVING_WORTH:
            routed = np.bincount(src, done.routed, len(worth)) / in_window.clip(min=1)
            shares = (at_home + routed * travelling) / offered.clip(min=1)
            typical = np.average(shares, weights=worth * offered)
            worth *= np.exp(_WORTH_STEP * np.sqrt(done.step_size) * (typical - shares))
            worth /= worth.max()
            average += done.weight * (worth - average)
        of_rows[:] = (worth if done.number < _ROUNDS_OF_MOVING_WORTH else average)[src]
        progress(done.number / ROUNDS)
    return min(found, key=lambda candidate: candidate[0])[1:]


def fair_bound(problem: Problem, progress: Progress = lambda share: None) -> float | None:
    """No schedule within the problem's waiting limits gives every source a greater share. None without requests."""
    if not len(problem.requests):
        return None
    offered = _by_source(problem, slice(None))
    possible = _by_source(problem, problem.at_home | problem.travels)
    bound = float((possible[offered > 0] / offered[offered > 0]).min())
    if not (windows := sorted(problem.windows(), key=len, reverse=True)):
        return bound
    finished = 0

    def report(share: float) -> None:
        progress((finished + share) / len(windows))

    worth, earnings = _search_worth(problem, windows[0], report)
    for window in windows[1:]:
        finished += 1
        earnings += _least_earnings(problem, window, worth, report)
    return min(bound, float((earnings + worth @ _by_source(problem, problem.at_home)) / (worth @ offered)))
