"""What the ports alone say each output is owed, and how that is tied to the places inside."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from gridbar.controller.streams.stream import Pair

from ...axis.switch.ingress import Ingress, last_of
from ...axis.switch.settings import Settings
from .places import Place, Places, named


class Arrivals:
    """An input port as the manual reads it: each beat's outputs, and the beat at which a frame is dropped."""

    def __init__(self, m: Module, settings: Settings, src: int, port: Any) -> None:
        self._settings, self._src, self.port = settings, src, port
        self.taken, last = port.valid & port.ready, last_of(port.p)
        self.inside, self.dropping = Signal(), Signal()
        self.beats = Signal(range((settings.max_frame or 0) + 1))  # of the present frame, until it is dropped
        self.first_dest = Signal(settings.fields["dest"])
        self.dest = Mux(self.inside, self.first_dest, port.p.dest) if settings.fields["dest"] else Const(0, 0)
        self.drops = Const(0)
        if settings.max_frame:
            bad = (port.p.user & settings.bad_user).any() if settings.bad_user else 0
            self.drops = named(m, ~self.dropping & (bad | ~last & (self.beats + 1 == settings.max_frame)))
        with m.If(self.taken):
            m.d.sync += [self.inside.eq(~last), self.first_dest.eq(self.dest)]
            if settings.max_frame:
                m.d.sync += self.dropping.eq(~last & (self.dropping | self.drops))
                m.d.sync += self.beats.eq(Mux(last | self.dropping | self.drops, 0, self.beats + 1))

    def targets(self, dest: Value) -> Value:
        settings = self._settings
        return Cat(
            Cat((dest >= route.low) & (dest <= route.high) for route in settings.routes if dst in route.outputs).any()
            & ((self._src, dst) in settings.connected)
            for dst in range(settings.outputs)
        )

    def lemmas(self, ingress: Ingress, places: Places) -> list[Value]:
        lemmas = [ingress.inside == self.inside, ~self.inside | (ingress.frame_dest == self.first_dest)]
        own = places.of_input(self._src)
        if not self._settings.multicasts(self._src):
            lemmas += [~place.holds | _at_most_one(places.routed(place).targets) for place in own]
        if max_frame := self._settings.max_frame:
            lemmas += [ingress.dropping == self.dropping, self.inside == (self.dropping | self.beats.any())]
            lemmas += [Mux(self.dropping, self.beats == 0, (ingress.beats == self.beats) & (self.beats < max_frame))]
            if not self._settings.crosspoint:
                lemmas += self._frames_keep_their_targets(own, places)
        return lemmas

    def _frames_keep_their_targets(self, own: list[Place], places: Places) -> list[Value]:
        """In a queue that outputs share, an abort erases the unreleased beats whoever they are for."""
        lemmas, targets = [], Mux(self.beats.any(), self.targets(self.first_dest), 0)
        for place in reversed(own):
            its, pending = places.routed(place).targets, place.holds & ~place.released
            lemmas.append(~pending | its.any() & (place.aborts | places.ends_frame(place) | (its == targets)))
            targets = Mux(pending, its, targets)
        return lemmas


def _at_most_one(bits: Value) -> Value:
    return ~(bits & (bits - 1)).any()


class Ledger:
    """Counts the beats that one input has under way to one output, and follows the one that the solver may `pick`.

    `leaves` is high when a beat of the pair leaves. It is `sound` if one was owed, and if the followed one leaves
    in its turn and unchanged. `bounded` says that no more are owed than the switch has places for.
    """

    def __init__(
        self, m: Module, settings: Settings, pair: Pair, arrivals: Arrivals, port: Any, pick: Value, places: Places
    ) -> None:
        self._m, self._settings, self._pair, self._arrivals, self._places = m, settings, pair, arrivals, places
        self._own = places.of_pair(pair)
        self._owed, self._before = Signal(range(len(self._own) + 2)), Signal(range(len(self._own) + 2))
        self._following, self._followed = Signal(), Signal(settings.output_layout.size)
        src, dst = pair
        from_src = port.p.id[settings.fields["id"] :] == src if settings.inputs > 1 else 1
        self.leaves = named(m, port.valid & port.ready & from_src)
        its_turn = self._following & (self._before == 0)
        self.sound = self._owed.any() & (~its_turn | (Value.cast(port.payload) == self._followed))
        self.bounded = self._owed <= len(self._own)

        aimed = arrivals.taken & arrivals.targets(arrivals.dest)[dst] & ~arrivals.dropping
        enters, erased = aimed & ~arrivals.drops, Mux(aimed & arrivals.drops, arrivals.beats, 0)
        m.d.sync += self._owed.eq(self._owed + enters - erased - self.leaves)
        with m.If(self._following):
            m.d.sync += self._before.eq(self._before - self.leaves)
            with m.If(self.leaves & its_turn | (self._before + erased >= self._owed)):
                m.d.sync += self._following.eq(0)
        with m.Elif(enters & pick):
            m.d.sync += [self._following.eq(1), self._before.eq(self._owed - self.leaves)]
            m.d.sync += self._followed.eq(self._as_sent(arrivals.port.p, arrivals.dest))

    def _as_sent(self, beat: Any, dest: Value) -> Value:
        settings = self._settings
        own_id = beat["id"] if settings.fields["id"] else Cat()
        changed = {"dest": dest, "id": Cat(own_id, Const(self._pair[0], 8))}
        return Cat(
            Cat(changed[name] if name in changed else beat[name], Const(0, field.width))[: field.width]
            for name, field in settings.output_layout
        )

    def lemmas(self) -> list[Value]:
        settings, places, dst = self._settings, self._places, self._pair[1]
        surviving = places.surviving(self._own)
        lemmas, older = [~self._following | (self._before < self._owed)], Const(0)
        for place, holds in zip(self._own, surviving, strict=True):
            beat = settings.queued_layout(place.content)
            carried = beat["dest"] if "dest" in settings.queued_layout.members else Cat()
            sent = self._as_sent(beat, Cat(carried, Const(settings.lowest_dest(dst) >> len(carried))))
            lemmas.append(~(self._following & holds & (older == self._before)) | (sent == self._followed))
            older = named(self._m, (older + holds)[: len(self._owed)])
        lemmas.append(older == self._owed)
        if settings.max_frame:
            arrivals, released = self._arrivals, [place.holds & place.released for place in self._own]
            under_way = Mux(arrivals.targets(arrivals.first_dest)[dst], arrivals.beats, 0)
            lemmas += [
                places.unfinished(self._own, surviving) == under_way,
                places.unfinished(self._own, released) == 0,
            ]
        return lemmas
