"""A sketch path as the proofs read it: border by border, where the switch uses tricks on whole vectors."""

from collections.abc import Callable, Mapping

from amaranth.hdl import Cat, Value

from gridbar.controller.model.network import WAIT


class Borders:
    """`along[move]` has a bit for each border ahead, the next one lowest. `planes` are the header's, by axis."""

    def __init__(self, wire: Callable[[str, Value], Value], planes: Mapping[str, Value]) -> None:
        self._wire, self.along = wire, {}
        links = None
        for move, plane in planes.items():  # a border that two axes claim belongs to the lower
            self.along[move] = wire(f"along_{move}", plane if links is None else plane & ~links)
            links = plane if links is None else wire(f"links_{move}", links | plane)
        assert links is not None
        self.along[WAIT] = wire("along_b", Cat(~links[at] & links[at:].any() for at in range(len(links))))
        self.is_empty = ~links.any()

    def next_is(self, move: str) -> Value:
        return self.along[move][0]

    def any_but(self, move: str, skip: Value | int = 0) -> Value:
        """Whether a border lies another way than `move`, leaving out the next one if `skip`."""
        return Cat(bits >> skip for other, bits in self.along.items() if other != move).any()

    def run(self, move: str) -> Value:
        """A one for each of the next borders that lie towards `move`, so a longer run is a larger number."""
        bits = self.along[move]
        return self._wire(f"run_{move}", Cat(bits[: at + 1].all() for at in range(len(bits))))
