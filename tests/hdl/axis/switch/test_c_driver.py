"""The exported C driver, built strictly and with no C library, drives the Verilated switch."""

import numpy as np
import pytest
from support.c_host import CHost
from support.command import gridbar_json
from support.switches import built

from gridbar.controller import Network
from gridbar.controller.streams import Stream, SwitchDriver, SwitchSchedule
from gridbar.hdl.axis import export_axis
from gridbar.sim.running.blocks.promises import flood

pytestmark = pytest.mark.slow

PROGRAM = """
#include "hub_driver.h"
#include "half.h"
#include "longer.h"
#include "elsewhere.h"
#include "none.h"

struct gridbar_bus bus;
static struct gridbar_switch block;
static const struct gridbar_switch_schedule *const schedules[] = {&half, &longer, &elsewhere, &none};

int start(void) { return (int)gridbar_switch_init(&block, bus); }
int load(int number) { return (int)gridbar_switch_load(&block, schedules[number]); }
uint32_t beats_in(uint32_t port) { return gridbar_switch_read_input(&block, port).beats; }
uint32_t too_long(uint32_t port) { return gridbar_switch_read_input(&block, port).too_long; }
uint32_t frames_out(uint32_t port) { return gridbar_switch_read_output(&block, port).frames; }
uint32_t high_water(int restart) { return gridbar_switch_high_water(&block, HUB_INPUT_CAMERA, 0, restart); }
"""
OK, WRONG_BLOCK, WRONG_SCHEDULE, TOO_LARGE = 0, 1, 3, 4
SCHEDULES = {"half": (8, [(0, 0)]), "longer": (9, [(0, 0)]), "elsewhere": (8, [(0, 1)]), "none": (8, [])}


def test_the_c_driver_loads_schedules_and_reads_counters(tmp_path):
    design = built(3, 2, max_frame=8, control=True, stream_pairs=((0, 0), (1, 0)))
    export_axis(design.block, tmp_path, name="hub", labels={"s00_axis": "camera"})
    for name, (max_frame, pairs) in SCHEDULES.items():
        schedule = SwitchSchedule(Network.crossbar(3, 2), max_frame)
        schedule.add_all([Stream(*pair, 8, beats=4) for pair in pairs])
        schedule.save(tmp_path / f"{name}.json")
        gridbar_json("c-table", tmp_path / f"{name}.json", "-o", tmp_path / f"{name}.h")

    with design.start() as bench:
        host, rng = CHost(tmp_path, PROGRAM, lambda address: 0, bench.write), np.random.default_rng(0)
        assert host.call("start") == WRONG_BLOCK
        host.read = bench.read
        assert host.call("start") == OK
        for src, lengths in enumerate([[4], [4], [4, 4, 4, 9]]):
            bench.offer(flood(src, [(0, beats) for beats in lengths], 12_000, rng))

        def share_of_the_camera():
            before = bench.by_pair()[0][0, 0]
            bench.run(bench.cycle + 3_000)
            return (bench.by_pair()[0][0, 0] - before) / 3_000

        assert [host.call("load", number) for number in range(3)] == [OK, WRONG_SCHEDULE, TOO_LARGE]
        assert share_of_the_camera() == pytest.approx(1 / 2 + 1 / 6, abs=0.01)
        assert host.call("load", 3) == OK
        assert share_of_the_camera() == pytest.approx(1 / 3, abs=0.02)
        list(bench.drain())
        counters = SwitchDriver(bench.read, bench.write).counters()
        for name in ("beats_in", "too_long", "frames_out"):
            assert [host.call(name, port) for port in range(len(counters[name]))] == counters[name] != [0, 0, 0]
        assert [host.call("high_water", restart) for restart in (0, 1, 0)] == [17, 17, 0]
