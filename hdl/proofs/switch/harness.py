"""The claims about a whole switch. Nothing is assumed, not even that the ports' partners keep the rules."""

from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from ...axis.switch.arbitration.arbiter import Arbiter
from ...axis.switch.arbitration.precedence import Precedence
from ...axis.switch.block import StreamSwitch, switch_members
from ...axis.switch.datapath import Datapath
from ...axis.switch.ingress import last_of
from ...axis.switch.settings import Settings
from ..axis import HOLDS, QUIET, LiteHarness
from ..conservation import DesignHarness, exactly_one, past, was_reset
from ..plan import Subjects
from .order import Arrivals, Ledger
from .places import Places, egress_places, named

IN_ORDER = "no beat is lost, doubled, changed or reordered"
WHOLE = "no frame is interleaved with another"
NO_GAP = "a free output starts a waiting frame in the next cycle"
IN_TURN = "a frame at the front of its queue waits for at most one frame of each other input"
FIRST = "the first input's frame, at the front of its queue, waits for at most one other"

# The solver's time grows quickly with the bits in the queues.
PROOF_WIDTH = 2
PROOF_DEPTH = 4


class _OpenSwitch(wiring.Component):
    """A `StreamSwitch` whose parts the lemmas can reach."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(switch_members(settings, control=False))
        self.parts = Datapath(self, settings, platform=None)

    def elaborate(self, platform: Any) -> Module:
        return self.parts.m


class SwitchHarness(DesignHarness):
    induction_depth = 2
    cover_depth = 10
    uses_lemmas = True

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        claims = [HOLDS, QUIET, IN_ORDER]
        if any(len(settings.sources(dst)) > 1 for dst in range(settings.outputs)):
            claims += [WHOLE] if settings.fields["last"] else []
            claims += [] if settings.weights or settings.policing else [FIRST if settings.priority else IN_TURN]
            # Without queues of its own, an output can only guess that a multicast source has another frame for it.
            guesses = not settings.crosspoint and any(map(settings.multicasts, range(settings.inputs)))
            claims += [] if guesses and (settings.weights or settings.priority) else [NO_GAP]
        self._cases: dict[str, list[tuple[Value, Value]]] = {claim: [] for claim in claims}
        self._lemmas: list[Value] = []
        super().__init__(_OpenSwitch(settings), claims, {"pick": In(1)})

    def _case(self, claim: str, premise: Value, conclusion: Value) -> None:
        """`claim` at one port or pair, if this switch makes it."""
        self._cases.get(claim, []).append((premise, conclusion))

    def _handshakes(self, m: Module) -> None:
        inputs, outputs = self.design.inputs, self.design.outputs
        self._case(QUIET, was_reset(m), ~Cat(*(p.ready for p in inputs), *(p.valid for p in outputs)).any())
        for port in outputs:
            beat = Value.cast(port.payload)
            self._case(HOLDS, past(m, port.valid & ~port.ready), port.valid & (beat == past(m, beat)))

    def _order(self, m: Module) -> None:
        settings, parts = self._settings, self.design.parts
        places = Places(m, parts)
        arrivals = [Arrivals(m, settings, src, port) for src, port in enumerate(self.design.inputs)]
        for arrived, ingress in zip(arrivals, parts.ingresses, strict=True):
            self._lemmas += arrived.lemmas(ingress, places)
        for dst, port in enumerate(self.design.outputs):
            ledgers = [
                Ledger(m, settings, (src, dst), arrivals[src], port, self.pick, places) for src in settings.sources(dst)
            ]
            sound = Cat(ledger.leaves & ledger.sound for ledger in ledgers).any()
            bounded = Cat(ledger.bounded for ledger in ledgers).all()
            self._case(IN_ORDER, port.valid & port.ready | ~bounded, sound & bounded)
            self._lemmas += [lemma for ledger in ledgers for lemma in ledger.lemmas()]
        self._lemmas += places.lemmas

    def _frames(self, m: Module, dst: int) -> None:
        settings, port, egress = self._settings, self.design.outputs[dst], self.design.parts.egresses[dst]
        source = port.p.id[settings.fields["id"] :] if settings.inputs > 1 else Const(0, 0)
        inside, owner = Signal(), Signal(len(source))
        with m.If(port.valid & port.ready):
            m.d.sync += [inside.eq(~last_of(port.p)), owner.eq(source)]
        self._case(WHOLE, port.valid & inside, source == owner)

        for place in egress_places(egress):
            its_source = place.content[settings.queued_layout.size :]
            known = Cat(its_source == src for src in settings.sources(dst)).any()
            self._lemmas.append(~place.holds | known & (~inside | (its_source == owner)))
            inside = named(m, Mux(place.holds, ~last_of(settings.chosen_layout(place.content)), inside))
            owner = Mux(place.holds, its_source, owner)
        arbiter = egress.arbiter
        self._lemmas.append(~inside | (Cat(owner == src for src in settings.sources(dst)) & arbiter.grant).any())
        for number, (src, offered) in enumerate(zip(settings.sources(dst), egress.sources, strict=True)):
            started = inside & arbiter.grant[number]
            self._lemmas.append(arbiter.at_end[number] == Mux(offered.valid, last_of(offered.payload), ~started))
            if (src, dst) in self.design.parts.started:
                self._lemmas.append(self.design.parts.started[src, dst] == started)
        if precedence := self.design.parts.precedences.get(dst):
            self._lemmas += _no_circle(precedence)
        self._turns(m, arbiter, inside, Cat(last_of(offered.payload) for offered in egress.sources))

    def _turns(self, m: Module, arbiter: Arbiter, inside: Value, last: Value) -> None:
        grant, count, priority = arbiter.grant, arbiter.policy.sources, arbiter.policy.priority
        ends = named(m, arbiter.go & (grant & arbiter.valid & last).any())
        free = ends | arbiter.go & ~inside & ~(grant & arbiter.valid).any()
        self._case(NO_GAP, past(m, free & (arbiter.valid & ~grant).any()), (grant & arbiter.valid).any())
        if self._settings.weights or self._settings.policing:
            return
        for source in [0] if priority else range(count):
            passed, most = Signal(range(count + 2)), 1 if priority else count - 1
            m.d.sync += passed.eq(Mux(arbiter.valid[source] & ~grant[source], passed + ends, 0))
            self._case(FIRST if priority else IN_TURN, passed.any(), passed <= most)
            turns_away = [min(most, (source - other) % count) for other in range(count)]
            self._lemmas += [~grant[other] | (passed <= most - away) for other, away in enumerate(turns_away)]

    def elaborate(self, platform: Any) -> Module:
        m = self.module()
        self._handshakes(m)
        self._order(m)
        for dst, egress in self.design.parts.egresses.items():
            self._frames(m, dst)
            arbiter = egress.arbiter
            self._lemmas += [exactly_one(arbiter.grant), exactly_one(arbiter.turn)]
            self._lemmas.append((arbiter.turn & (arbiter.grant | arbiter.valid)).any())
        for claim, cases in self._cases.items():
            broken = Cat(premise & ~conclusion for premise, conclusion in cases)
            self.claim(m, claim, Cat(premise for premise, _ in cases).any(), ~broken.any())
        if self.uses_lemmas:
            m.d.comb += self.lemmas.eq(Cat(self._lemmas).all())
        return m


def _no_circle(precedence: Precedence) -> list[Value]:
    """No three streams outrank each other in a ring, so one of the urgent ones is always first."""
    before = precedence.before
    trios = combinations(sorted({number for pair in before for number in pair}), 3)
    return [(before[a, b] != before[b, c]) | (before[a, c] == before[a, b]) for a, b, c in trios]


def _shrunk(settings: Settings) -> Settings:
    """The same switch with narrow data and short queues."""
    fields = settings.fields | {
        "data": min(settings.fields["data"], PROOF_WIDTH),
        "keep": min(settings.fields["keep"], 1),
    }
    queue = settings.queue and settings.queue._replace(depth=min(settings.queue.depth, PROOF_DEPTH))
    max_frame = settings.max_frame and min(settings.max_frame, PROOF_DEPTH)
    policing = {
        pair: its._replace(savings=min(its.savings, PROOF_DEPTH), beats=min(its.beats, PROOF_DEPTH))
        for pair, its in settings.policing.items()
    }
    return replace(settings, fields=fields, queue=queue, max_frame=max_frame, policing=policing)


def switch_subjects(switch: StreamSwitch) -> Subjects:
    """The whole switch, under a name that says how it was shrunk, and its AXI4-Lite port."""
    small = _shrunk(switch.settings)
    sizes = [f"width {small.fields['data']}"]
    sizes += [f"depth {small.queue.depth}"] if small.queue else []
    sizes += [f"frames up to {small.max_frame}"] if small.max_frame else []
    whole = {f"the whole switch ({', '.join(sizes)})": partial(SwitchHarness, small)}
    return whole | ({"axi_lite": LiteHarness} if "control" in switch.signature.members else {})
