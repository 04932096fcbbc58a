"""How the switch's parts are joined.

crosspoint:  ingress -> fork -> a queue for each output -> egress
input:       ingress [-> fork -> queue] -> fork ----------> egress
"""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring

from gridbar.controller.streams.stream import Pair

from ...exporting.verilog import shared_module
from .arbitration.arbiter import Arbiter, Policy, stream_members
from .arbitration.precedence import Precedence
from .control import Control
from .egress import Egress
from .fork import Fork
from .ingress import Ingress, last_of, routed_layout
from .queue import Queue
from .settings import Settings


class Offer(NamedTuple):
    """A beat that one input has for one output. `at_end` and `follows` are as an `Arbiter` takes them."""

    valid: Value
    ready: Value
    beat: Value
    at_end: Value
    follows: Value


class Datapath:
    """Builds the switch behind `ports` into `m`, and keeps each part by its place for the counters and the proofs."""

    def __init__(self, ports: wiring.Component, settings: Settings, platform: Any) -> None:
        self.m, self.settings = Module(), settings
        self._ports, self._platform = ports, platform
        self.ingresses = [self._add_ingress(src) for src in range(settings.inputs)]
        self.first_forks: dict[int, Fork] = {}  # before an input's one queue
        self.queues: dict[Pair, Queue] = {}  # an input's one queue stands under each of its pairs
        self.egresses: dict[int, Egress] = {}
        self.precedences: dict[int, Precedence] = {}
        self.forks = [self._add_fork(src) for src in range(settings.inputs)]
        self.started: dict[Pair, Signal] = {}  # where a fork's own `at_end` will not do
        held_back = self._take_turns_at_multicast()
        offers: dict[Pair, Offer] = {}
        for src in range(settings.inputs):
            offers |= self._offers(src, held_back.get(src))
        for dst in range(settings.outputs):
            self._add_egress(dst, {src: offers[src, dst] for src in settings.sources(dst)})
        if "control" in ports.signature.members:
            self._add_control()

    def _add(self, name: str, make: type[wiring.Component], *key: Any) -> Any:
        return shared_module(self.m, self._platform, name, make.__name__.lower(), make, *key)

    def _add_ingress(self, src: int) -> Ingress:
        settings, port = self.settings, self._ports.inputs[src]
        ingress = self._add(
            f"ingress{src}", Ingress, settings.input_layout, settings.queued_layout, settings.rules(src)
        )
        self.m.d.comb += [*_join(port, ingress.i), self._ports.discarded[src].eq(Value.cast(ingress.drops).any())]
        return ingress

    def _add_fork(self, src: int) -> Fork:
        settings, source = self.settings, self.ingresses[src].o
        if settings.queue and not settings.crosspoint:
            source = self._add_input_queue(src, source)
        layout = routed_layout(settings.queued_layout, settings.outputs)
        per_lut = 2 if settings.crosspoint else 1
        fork = self._add(f"fork{src}", Fork, layout, settings.multicasts(src), per_lut, settings.unconnected(src))
        self.m.d.comb += _join(source, fork.i)
        return fork

    def _add_input_queue(self, src: int, source: Any) -> Any:
        layout, unconnected = source.payload.shape(), self.settings.unconnected(src)
        fork = self.first_forks[src] = self._add(f"first_fork{src}", Fork, layout, False, 2, unconnected)
        entry = data.StructLayout({name: field.shape for name, field in fork.head.shape() if name != "abort"})
        stored = entry(Value.cast(fork.head)[: entry.size])
        queue = self._add_queue(f"queue{src}", fork.head, stored, fork.head.targets.any())
        self.m.d.comb += [*_join(source, fork.i), fork.room.eq(queue.i.ready.replicate(self.settings.outputs))]
        self.queues |= {pair: queue for pair in self.settings.connected if pair[0] == src}
        return queue.o

    def _add_queue(self, name: str, head: data.View, entry: data.View, valid: Value) -> Queue:
        queue = self._add(name, Queue, entry.shape(), self.settings.queue)
        self.m.d.comb += [queue.i.valid.eq(valid), queue.i.payload.eq(entry)]
        if self.settings.max_frame:
            self.m.d.comb += [queue.commit.eq(last_of(head.beat)), queue.abort.eq(head.abort)]
        return queue

    def _take_turns_at_multicast(self) -> dict[int, Value]:
        """Let one multicast frame enter at a time, and return whether each input must wait for that.

        Two unfinished ones could each hold an output that the other waits for. Where outputs see only whole frames
        in queues of their own, no output ever waits for an input, and no turns are needed.
        """
        settings = self.settings
        forks = {src: fork for src, fork in enumerate(self.forks) if settings.multicasts(src)}
        if len(forks) < 2 or (settings.crosspoint and settings.max_frame):
            return {}
        turn = self._add("multicast_turn", Arbiter, Policy(len(forks)))
        for number, (src, fork) in enumerate(forks.items()):
            valid = fork.head.multicast & fork.head.targets.any()
            at_end, _ = self._frame_end(f"multicast{src}", valid, ~fork.blocked, last_of(fork.head.beat))
            self.m.d.comb += [turn.valid[number].eq(valid), turn.at_end[number].eq(at_end)]
        blocked = Cat(fork.blocked for fork in forks.values())
        self.m.d.comb += turn.go.eq(~(turn.grant & turn.valid & blocked).any())
        return {src: fork.head.multicast & ~its for (src, fork), its in zip(forks.items(), turn.grant, strict=True)}

    def _frame_end(self, name: str, valid: Value, ready: Value, last: Value) -> tuple[Value, Signal]:
        """An arbiter's `at_end` from a handshake, and the register which says that a frame has started."""
        started = Signal(name=f"started_{name}")
        with self.m.If(valid & ready):
            self.m.d.sync += started.eq(~last)
        return Mux(valid, last, ~started), started

    def _offers(self, src: int, held_back: Value | None) -> dict[Pair, Offer]:
        fork, offers = self.forks[src], {}
        allowed = Const(1) if held_back is None else ~held_back
        for dst in (dst for dst in range(self.settings.outputs) if (src, dst) in self.settings.connected):
            valid, ready = fork.head.targets[dst] & allowed, Signal(name=f"ready{src}_{dst}")
            self.m.d.comb += fork.room[dst].eq(ready & allowed)
            if self.settings.crosspoint:
                queue = self.queues[src, dst] = self._add_queue(f"queue{src}_{dst}", fork.head, fork.head.beat, valid)
                self.m.d.comb += ready.eq(queue.i.ready)
                offers[src, dst] = Offer(
                    queue.o.valid, queue.o.ready, Value.cast(queue.o.p), queue.at_end, queue.follows
                )
                continue
            at_end = fork.at_end[dst]
            if held_back is not None:  # a frame that waits for its turn must not keep an output's grant
                at_end, self.started[src, dst] = self._frame_end(f"{src}_{dst}", valid, ready, last_of(fork.head.beat))
            offers[src, dst] = Offer(valid, ready, Value.cast(fork.head.beat), at_end, fork.following[dst])
        return offers

    def _add_egress(self, dst: int, offers: dict[int, Offer]) -> None:
        if not offers:
            return
        settings, m, port = self.settings, self.m, self._ports.outputs[dst]
        egress = self.egresses[dst] = self._add(f"egress{dst}", Egress, settings.chosen_layout, settings.policy(dst))
        for (src, offer), source in zip(offers.items(), egress.sources, strict=True):
            labelled = Cat(offer.beat, Const(src, settings.chosen_layout.size - len(offer.beat)))
            m.d.comb += [source.valid.eq(offer.valid), source.payload.eq(labelled), offer.ready.eq(source.ready)]
        m.d.comb += egress.at_end.eq(Cat(offer.at_end for offer in offers.values()))
        m.d.comb += egress.follows.eq(Cat(offer.follows for offer in offers.values()))
        if policers := settings.policers(dst):
            self._add_precedence(dst, self._add(f"precedence{dst}", Precedence, policers))

        fields = {name: egress.o.payload[name] for name, _ in settings.chosen_layout}
        carried_dest = fields.get("dest", Cat())
        fields["dest"] = Cat(carried_dest, Const(settings.lowest_dest(dst) >> len(carried_dest)))
        fields["id"] = Cat(fields.get("id", Cat()), fields.get("source", Cat()))
        m.d.comb += [port.payload[name].eq(fields[name]) for name, _ in settings.output_layout]
        m.d.comb += [port.valid.eq(egress.o.valid), egress.o.ready.eq(port.ready)]

    def _add_precedence(self, dst: int, precedence: Precedence) -> None:
        m, self.precedences[dst] = self.m, precedence
        for name, member in stream_members(self.settings.policy(dst)).items():
            its, egresses = getattr(precedence, name), getattr(self.egresses[dst], name)
            m.d.comb += egresses.eq(its) if member.flow == wiring.In else its.eq(egresses)
        for src, events in zip(self.settings.sources(dst), precedence.queues, strict=True):
            queue = self.queues[src, dst]
            m.d.comb += [
                events.written.eq(queue.i.valid & queue.i.ready),
                events.ends.eq(queue.commit),
                events.aborts.eq(queue.abort),
                events.empty.eq(queue.empty),
                events.waiting.eq(queue.o.valid),
                events.leaves.eq(queue.o.valid & queue.o.ready),
            ]

    def _add_control(self) -> None:
        m, ports = self.m, self._ports
        m.submodules.control = control = Control(self.settings)
        wiring.connect(m, wiring.flipped(ports.control), control.bus)
        for watched, port in zip((*control.inputs, *control.outputs), (*ports.inputs, *ports.outputs), strict=True):
            m.d.comb += watched.eq(Cat(port.valid, port.ready, last_of(port.payload)))
        m.d.comb += [drops.eq(ingress.drops) for drops, ingress in zip(control.drops, self.ingresses, strict=True)]
        m.d.comb += [control.levels[src][dst].eq(queue.level) for (src, dst), queue in self.queues.items()]
        for dst, precedence in self.precedences.items():
            m.d.comb += [precedence.commit.eq(control.commit), control.pending[dst].eq(precedence.pending)]
            for src, staged in zip(self.settings.sources(dst), precedence.staged, strict=True):
                m.d.comb += staged.eq(control.staged[src][dst])


def _join(source: Any, sink: Any) -> list[Any]:
    return [Value.cast(sink.payload).eq(source.payload), sink.valid.eq(source.valid), source.ready.eq(sink.ready)]
