"""Back-pressure in the exported Verilog. The rig itself checks that no beat is lost, doubled or reordered."""

import itertools
import random
from collections import deque

import pytest
from amaranth.sim import Simulator
from support.axis_rig import BLOCKS, Rig

from gridbar.controller.streams import Driver, Stream
from gridbar.hdl.axis.table.egress import Egress


def test_a_stalled_output_holds_up_only_the_inputs_whose_queue_for_it_is_full():
    rig = Rig(4)
    rig.run()
    rig.ready[0] = lambda cycle: False
    rig.flood(0, lambda: 0)
    rig.run(300)
    assert rig.held_up[0] > 100
    # Input 1 fills its queue for the stalled output to the brim, and goes on to others.
    rig.backlog[1].extend([0] * 16)
    for src in (1, 2, 3):
        rig.sources[src] = lambda cycle: [1 + cycle % 3] * (cycle % 2)
    rig.run(300)
    assert rig.held_up[1:] == [0, 0, 0]
    assert all(len(rig.passages[src, dst]) > 35 for src in (1, 2, 3) for dst in (1, 2, 3))
    rig.finish()


@pytest.mark.parametrize("every", [2, 4, 8, 16, 17])
def test_a_slow_receiver_starves_no_input_and_is_never_kept_waiting(every):
    rig = Rig(4)
    rig.ready[3] = lambda cycle: cycle % every == 0
    for src in rig.ports:
        rig.flood(src, lambda: 3)
        rig.run(60)
    before = [len(rig.passages[src, 3]) for src in rig.ports]
    rig.run(160 * every)
    shares = [len(rig.passages[src, 3]) - count for src, count in zip(rig.ports, before, strict=True)]
    assert sum(shares) == 160
    assert min(shares) >= 160 // 8 - 1
    rig.finish()


@pytest.mark.parametrize(("ports", "options"), BLOCKS)
def test_the_output_queue_survives_the_worst_stalls(ports, options):
    """The farthest input sends every cycle but a few, and the others stand by with their permits."""
    rig, rng, last = Rig(ports, **options), random.Random(2), ports - 1
    driver = Driver(rig.read, rig.write)
    schedule = driver.new_schedule(64)
    for src in range(1, ports):
        schedule.add(Stream(src, last, 64))
    assert schedule.add(Stream(0, last, 64, beats=64 - last)).admitted
    driver.load(schedule)
    for src in rig.ports:
        rig.flood(src, lambda: last)
    for _ in range(150):
        for ready, cycles in ((True, rng.randrange(1, 80)), (False, rng.randrange(1, 40)), (True, rng.randrange(3))):
            rig.ready[last] = lambda cycle, ready=ready: ready
            rig.run(cycles)
        rig.ready[last] = lambda cycle: False
        rig.run(rng.choice([0, 70]))
    rig.finish()
    assert all(rig.passages[src, last] for src in rig.ports)


def test_the_output_queue_has_just_enough_margin():
    """Every input sends whenever it has a permit, by the longest route, and the receiver stalls at every phase."""
    ports, route = 4, 7
    egress, levels = Egress(ports, 1, route, "distributed"), [0]

    async def adversary(context):
        permits, fabric, held = 0, deque([0] * (route + 1)), 0
        for flowing, pops in itertools.product(range(50, 50 + 2 * ports), range(3)):
            for ready in [1] * flowing + [0] * 50 + [1] * pops + [0] * 20:
                fabric.append(permits > 0)
                permits = ports if context.get(egress.grant) else max(permits - 1, 0)
                held += fabric[0] - (ready and context.get(egress.o.valid))
                context.set(egress.arrival_valid, fabric.popleft())
                context.set(egress.o.ready, ready)
                await context.tick()
                levels.append(held - context.get(egress.o.valid))

    simulator = Simulator(egress)
    simulator.add_clock(1e-6)
    simulator.add_testbench(adversary)
    simulator.run()
    assert egress.depth - 2 <= max(levels) <= egress.depth
