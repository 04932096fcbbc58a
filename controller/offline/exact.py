"""The offline optimum of a small case, as an integer program for HiGHS.

A request has one 0/1 variable for each arc of its box and each number of waits so far, and one for each step in
which it may enter or stay in its source's queue. Flow is conserved at every vertex but its ends, and each space-time
edge has a row for its capacity.
"""

import math
import time
from dataclasses import dataclass
from typing import NamedTuple

import highspy
import numpy as np

from ..algorithms.reserve.box import lay_out
from ..model.decisions import QUEUE
from ..model.errors import InputError, ToolError
from ..model.network import move_letters
from ..support.columns import Array, Columns, texts
from .dual import Dual, Progress
from .problem import MAX_CELLS, Problem, Window, diagonals_skipped

MAX_VARIABLES = 500_000
_NONE = -1
_ENTER = "e"  # among the moves, where it takes no time


class Solution(NamedTuple):
    """`moves` has a row a request, and `delivered` says which arrive. It is optimal if that many are the `bound`."""

    bound: int
    delivered: Array
    moves: Array


@dataclass(eq=False)
class _Variables(Columns):
    request: Array
    step: Array  # since the request's time
    letter: Array
    cell: Array  # none in the source's queue
    leaves: Array  # a vertex of the request's own
    enters: Array  # likewise; none at the goal


def _check_size(problem: Problem, window: Window) -> None:
    network, requests = problem.network, problem.requests.take(window.row)
    vertices = (network.hops(requests.src, requests.dst) + 1).prod(axis=1) - 1
    variables = int((vertices * (window.waits + 1)).sum()) * (network.dimensions + 1)
    if variables > MAX_VARIABLES or len(problem.capacities) * window.width > MAX_CELLS:
        raise InputError(
            f"--exact is for small cases: this one has about {variables:,} variables and "
            f"{len(problem.capacities) * window.width:,} space-time edges, and the limits are {MAX_VARIABLES:,} and "
            f"{MAX_CELLS:,}. Shorten the trace, lower --max-wait or --source-queue, or leave out --exact"
        )


def _queue_variables(request: int, queue: int, first_vertex: int, input_cell: int) -> _Variables:
    """Entering after each wait, and waiting on. The queue's vertices are the request's first, and the box's follow."""
    wait = np.arange(queue + 1)
    owner, vertex, none = np.full(len(wait), request), first_vertex + wait, np.full(len(wait), _NONE)
    cell = none if input_cell == _NONE else input_cell + wait
    entering = _Variables(owner, wait, np.full(len(wait), ord(_ENTER)), cell, vertex, vertex + len(wait))
    staying = _Variables(owner, wait, np.full(len(wait), ord(QUEUE)), none, vertex, vertex + 1)
    return _Variables.join([entering, staying.take(slice(queue))])


def _variables(problem: Problem, window: Window) -> _Variables:
    network, box, width, parts, vertices = problem.network, problem.box, window.width, [], 0
    letters = np.frombuffer(move_letters(network).encode(), np.uint8)
    for request, row in enumerate(np.column_stack(window.columns()[1:]).tolist()):
        start, goal, diagonal, waits, queue, entry, _ = row
        parts.append(_queue_variables(request, queue, vertices, entry * width + diagonal if entry >= 0 else _NONE))
        vertices += queue + 1
        arcs = lay_out(box, start, goal, waits * network.buffer)
        arc, wait = np.divmod(np.arange(arcs * (waits + 1)), waits + 1)
        tail, head, edge, level = (column[arc].astype(np.int64) for column in (box.tail, box.head, box.edge, box.level))
        skipped = np.array([diagonals_skipped(box, network.levels, each) for each in range(arcs)])[arc]
        waited = wait + (tail == head)
        part = _Variables(
            np.full(len(arc), request),
            level + wait,
            letters[edge % len(letters)],
            edge * width + diagonal + skipped + wait,
            vertices + tail * (waits + 1) + wait,
            np.where(head == head[-1], _NONE, vertices + head * (waits + 1) + waited),
        )
        parts.append(part.take(waited <= waits))
        vertices += int(head[-1]) * (waits + 1)
    return _Variables.join(parts)


def _program(problem: Problem, window: Window, variables: _Variables) -> highspy.HighsLp:
    vertices, enters = int(variables.leaves.max()) + 1, variables.letter == ord(_ENTER)
    cells = np.unique(variables.cell[variables.cell != _NONE])
    cell_rows = np.where(variables.cell == _NONE, _NONE, vertices + cells.searchsorted(variables.cell))
    rows = np.column_stack([variables.leaves, variables.enters, cell_rows])
    upper = np.concatenate([np.zeros(vertices), problem.capacities[cells // window.width]])
    upper[variables.leaves[enters & (variables.step == 0)]] = 1

    program = highspy.HighsLp()
    program.num_col_, program.num_row_, program.sense_ = len(variables), len(upper), highspy.ObjSense.kMaximize
    program.col_cost_ = enters.astype(float)
    program.col_lower_, program.col_upper_ = np.zeros(len(variables)), np.ones(len(variables))
    program.row_lower_, program.row_upper_ = np.zeros(len(upper)), upper
    program.integrality_ = [highspy.HighsVarType.kInteger] * len(variables)
    program.a_matrix_.start_ = np.concatenate([[0], (rows != _NONE).sum(axis=1).cumsum()])
    program.a_matrix_.index_ = rows[rows != _NONE]
    program.a_matrix_.value_ = np.broadcast_to([1.0, -1.0, 1.0], rows.shape)[rows != _NONE]
    return program


def _values_of(variables: _Variables, moves: Array) -> Array:
    """A schedule as a value for each variable."""
    leaving = {key: at for at, key in enumerate(zip(variables.leaves.tolist(), variables.letter.tolist(), strict=True))}
    values = np.zeros(len(variables))
    for request, route in enumerate(moves.tolist()):
        vertex = variables.leaves[variables.request.searchsorted(request)]
        queued = route.count(QUEUE.encode())
        for letter in route and route[:queued] + _ENTER.encode() + route[queued:]:
            values[leaving[vertex, letter]] = 1
            vertex = variables.enters[leaving[vertex, letter]]
    return values


def _moves_of(variables: _Variables, values: Array, requests: int) -> Array:
    used, routes = variables.take((values > 0.5) & (variables.letter != ord(_ENTER))), [""] * requests
    for request, _, letter in sorted(zip(used.request.tolist(), used.step.tolist(), used.letter.tolist(), strict=True)):
        routes[request] += chr(letter)
    return texts(routes)


def _run(highs: highspy.Highs, seconds: float, progress: Progress) -> None:
    """Solve in another thread, so that this one hears Ctrl-C."""
    highs.HandleUserInterrupt, start = True, time.monotonic()
    thread = highs.startSolve()
    try:
        while not highs.wait(0.1)[0]:
            progress(min(1, (time.monotonic() - start) / seconds))
    finally:
        highs.cancelSolve()
        thread.join()


def solve_program(
    problem: Problem, window: Window, known: Array, seconds: float, progress: Progress
) -> tuple[int, Array]:
    """The bound that HiGHS proves in `seconds`, and its best moves, starting from the `known` ones."""
    variables, highs, start = _variables(problem, window), highspy.Highs(), highspy.HighsSolution()
    for option, value in (("output_flag", False), ("time_limit", float(seconds)), ("mip_rel_gap", 0.0)):
        highs.setOptionValue(option, value)
    highs.passModel(_program(problem, window, variables))
    start.col_value = _values_of(variables, known)
    highs.setSolution(start)
    _run(highs, seconds, progress)
    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
        raise ToolError(f"HiGHS gave up: {highs.modelStatusToString(status)}; leave out --exact")
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        found = _moves_of(variables, np.array(highs.getSolution().col_value), len(window))
        known = max(known, found, key=np.count_nonzero)
    proved = info.mip_dual_bound + 1e-4  # the solver's tolerance
    return int(proved) if np.count_nonzero(known) <= proved < len(window) else len(window), known


def solve(problem: Problem, seconds: float, progress: Progress = lambda share: None) -> Solution:
    """The best schedule found and the least bound proved. Prices come first, and HiGHS closes any gap they leave."""
    if not 0 < seconds < math.inf:
        raise InputError(f"--time-limit must be a number of seconds above 0, not {seconds}")
    window, bound, found = problem.whole(), 0, texts([])
    if len(window):
        _check_size(problem, window)
        dual = Dual(problem, window)
        dual.tighten(lambda share: progress(share / 10), schedules=True)
        bound, found = dual.bound, dual.moves
        if np.count_nonzero(found) < bound:
            proved, found = solve_program(problem, window, found, seconds, lambda share: progress(0.1 + 0.9 * share))
            bound = min(bound, proved)
    moves = np.zeros(len(problem.requests), found.dtype)
    moves[window.row] = found
    return Solution(bound + int(problem.at_home.sum()), problem.at_home | (moves != b""), moves)
