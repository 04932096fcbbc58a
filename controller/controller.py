"""The host controller: admits requests online and gives each admitted one its header."""

from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from numpy.typing import ArrayLike

from .admission import Admission
from .algorithms import AlgorithmChoice
from .headers.base import Switch
from .model.decisions import Decision, Decisions
from .model.errors import InputError
from .model.network import Network
from .model.options import Options
from .model.requests import Request, Requests, as_request


class Controller:
    """Decides on requests in time order, knowing nothing of later steps, or of those past its `lookahead`.

    `algorithm` is a name, `"module:Class"` or a subclass of `Algorithm`. `options` are the command's algorithm
    flags: `seed`, `max_wait`, `routes`, `source_queue`, `in_order`, `lookahead`, `fair`, `tile_side`, `sparsify`,
    `request_class`, `ignore_deadlines`, `node_model`.

    Requests of one step that arrive in one call are weighed together, which admits more than one call each.
    With a `lookahead`, the `submit` calls give decisions that are not `final`, and `settle` gives the final ones.
    """

    def __init__(self, network: Network, algorithm: AlgorithmChoice = "reserve", **options: Any) -> None:
        if not isinstance(network, Network):
            raise InputError(f"{network!r} is not a Network; make one with Network.parse or Network.crossbar")
        known = [field.name for field in fields(Options)]
        if unknown := sorted(set(options) - set(known)):
            raise InputError(f"there is no option {unknown[0]!r}; choose from {', '.join(known)}")
        self.network = network
        self.admission = Admission(network, algorithm, Options(**options))

    @property
    def algorithm(self) -> str:
        return self.admission.planner.name

    @property
    def switch(self) -> Switch:
        """The hardware that this controller plans for; give it to `open_fabric` or `export`."""
        return self.admission.planner.switch

    @property
    def parameters(self) -> dict[str, int | float | str]:
        """The values that the algorithm derived or drew, under the paper's symbols."""
        return dict(self.admission.planner.parameters)

    def submit(self, request: Request) -> Decision:
        """Decide on one request, which may also be a tuple or a dict of its fields."""
        return self.admission.decide_one(as_request(request))

    def submit_many(self, requests: Iterable[Request]) -> Decisions:
        """Decide on the requests of one step or many, in time order."""
        return self.admission.decide(Requests.of(requests, self.admission.submitted))

    def submit_batch(
        self, time: ArrayLike, src: ArrayLike, dst: ArrayLike, deadline: ArrayLike | None = None
    ) -> Decisions:
        """`submit_many` over arrays, with no Python loop. In `deadline`, None or `NO_DEADLINE` means none."""
        return self.admission.decide(Requests.from_arrays(time, src, dst, deadline, self.admission.submitted))

    def settle(self, step: int | None = None) -> Decisions:
        """The final decisions on the pending requests whose time is `step` or earlier, in the order submitted.

        Each weighs the requests submitted so far that are at most `lookahead` steps later than its own. Without a
        `step`, every pending request is settled. Without a `lookahead`, none is ever pending.
        """
        return self.admission.settle(step)[1]
