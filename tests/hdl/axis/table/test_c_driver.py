"""The exported C driver, on the exported Verilog."""

import random
import subprocess

import pytest
from support.axis_rig import BUFFERED, Rig, all_to_all, frame_latencies, periodic
from support.c_host import STRICT, CHost
from support.command import gridbar, gridbar_json

from gridbar.controller import Network
from gridbar.controller.streams import Driver, Schedule, Stream, pack_streams
from gridbar.controller.streams.control import registers as reg
from gridbar.hdl.exporting.c.table import table_files
from gridbar.hdl.exporting.folder import write_files

OK, WRONG_BLOCK, WRONG_VERSION, WRONG_SCHEDULE, TOO_LARGE, NOT_DRAINED, NO_ANSWER = range(7)
OTHERS = [(3, BUFFERED), ("torus:3x3", {}), ("crossbar:2x3", {"depth": 4, "max_slots": 16})]
PROGRAM = """#include "hub_driver.h"
#include "hub_schedule.h"
%s
struct gridbar_bus bus;
static struct gridbar_table block;
static const struct gridbar_table_schedule *const schedules[] = {%s, &hub_built_in, 0};
int init(int built_in) { return (int)gridbar_table_init(&block, bus, schedules[built_in]); }
int load(int number) { return (int)gridbar_table_load(&block, schedules[number]); }
uint32_t accepted(uint32_t port) { return gridbar_table_read_counters(&block, port).accepted; }
uint32_t discarded(uint32_t port) { return gridbar_table_read_counters(&block, port).discarded; }
uint32_t delivered(uint32_t port) { return gridbar_table_read_counters(&block, port).delivered; }
uint32_t collisions(void) { return gridbar_table_read_collisions(&block); }
"""


def host_of(folder, rig, schedules):
    """`load(n)` loads the nth of `schedules`. After them come the built-in one, and none."""
    write_files(folder, table_files("hub", rig.built_in, {}))
    names = [f"plan{number}" for number in range(len(schedules))]
    for name, schedule in zip(names, schedules, strict=True):
        schedule.save(folder / f"{name}.json")
        gridbar_json("c-table", folder / f"{name}.json", "-o", folder / f"{name}.h")
    program = PROGRAM % ("\n".join(f'#include "{name}.h"' for name in names), ", ".join(f"&{name}" for name in names))
    return CHost(folder, program, rig.read, rig.write)


def only(*streams, slots=8):
    return pack_streams(Network.crossbar(4, buffer=0), streams, slots)[0]


@pytest.mark.parametrize(
    ("network", "options"), [(4, {}), *(pytest.param(*case, marks=pytest.mark.slow) for case in OTHERS)]
)
def test_a_promise_holds_while_c_changes_tables_under_a_flood(tmp_path, network, options):
    rig, rng, schedules = Rig(network, **options), random.Random(1), []
    for _ in range(4):
        schedule = Driver(rig.read, rig.write).new_schedule(8)
        promise = schedule.add(Stream(0, 2, 4))
        for _ in range(30):
            src = rng.choice(rig.ports[1:])
            schedule.add(Stream(src, rng.choice([dst for dst in rig.outputs if dst != src]), 8))
        schedules.append(schedule)
    host = host_of(tmp_path, rig, schedules)
    assert (host.call("init", 4), host.call("load", 0)) == (OK, OK)
    rig.sources[0] = periodic(promise.stream, rest=1)
    for src in rig.ports[1:]:
        rig.flood(src, lambda: rng.choice(rig.outputs))
    for number in (1, 2, 3):
        assert host.call("load", number) == OK
        assert [rig.read(reg.OPEN.at(1)) >> dst & 1 for dst in rig.outputs] == [
            (1, dst) in schedules[number].table for dst in rig.outputs
        ]
    rig.finish()
    assert max(frame_latencies(rig, promise.stream)) == promise.latency
    passed = {pair: len(passages) for pair, passages in rig.passages.items()}
    for port in rig.ports:
        assert host.call("discarded", port) == rig.discarded[port]
        assert host.call("accepted", port) == rig.discarded[port] + sum(n for p, n in passed.items() if p[0] == port)
    for port in rig.outputs:
        assert host.call("delivered", port) == sum(n for pair, n in passed.items() if pair[1] == port)
    assert any(rig.discarded)
    assert host.call("collisions") == 0


def test_each_failure_has_its_result(tmp_path):
    rig = Rig(4)
    host = host_of(tmp_path, rig, [only(Stream(2, 1, 4)), all_to_all(3), only(slots=65)])
    for read, result in (
        (lambda address: 0, WRONG_BLOCK),
        (lambda address: rig.read(address) + 2 * (address == reg.SHAPE.offset), WRONG_VERSION),
        (rig.read, WRONG_SCHEDULE),
    ):
        host.read = read
        assert host.call("init", 0) == result
    assert [host.call("init", 4), host.call("load", 1), host.call("load", 2)] == [OK, WRONG_SCHEDULE, TOO_LARGE]
    rig.ready[1] = lambda cycle: False
    rig.backlog[0].extend([1] * 28)
    rig.run(200)
    assert host.call("load", 0) == NOT_DRAINED
    assert rig.read(reg.OPEN.at(0)) == 0b1111
    rig.finish()
    host.write = lambda address, word: 0
    assert host.call("load", 0) == NO_ANSWER


@pytest.mark.slow
def test_a_pair_catches_up_before_it_loses_slots(tmp_path):
    rig, tables = Rig(4, depth=256), [Schedule(Network.crossbar(4, buffer=0), 8, depth=256) for _ in range(2)]
    for table in tables:
        bulk, steady = table.add(Stream(1, 3, 800, beats=200)), table.add(Stream(1, 3, 8))
    tables[1].remove(bulk)
    host = host_of(tmp_path, rig, tables)
    assert (host.call("init", 2), host.call("load", 0)) == (OK, OK)
    rig.backlog[1].extend([3] * 200)
    rig.run(200)
    rig.sources[1] = periodic(steady.stream)
    queued = []  # at each write: first a mask for each input, then the table
    host.write = lambda *write: queued.append(len(rig.under_way[1, 3])) or rig.write(*write)
    assert host.call("load", 1) == OK
    assert queued[len(rig.ports) - 1] > 50 > 5 > queued[len(rig.ports)]


@pytest.mark.slow
def test_any_names_stay_text_and_become_macros(tmp_path):
    names = ["caméra 1", "a-b", "a+b", "*/ #error \\", "日本"]
    (tmp_path / "streams.csv").write_text("src,dst,period\n" + "".join(f"{name},ddr,8\n" for name in names), "utf-8")
    ports = gridbar_json("streams", tmp_path / "streams.csv", "-o", tmp_path / "plan.json")["endpoints"]
    options = ("--schedule", tmp_path / "plan.json", "--name", "hub", "--width", 1, "--depth", 2)
    gridbar_json("export", "--interface", "axis", "-o", tmp_path / "out", *options)
    assert f"// s{ports['caméra 1']:02}_axis: caméra 1" in (tmp_path / "out/hub_instance.vh").read_text("utf-8")
    assert f"| {ports['a-b']} (a-b) | {ports['ddr']} (ddr) |" in (tmp_path / "out/hub.md").read_text("utf-8")
    macros = {"INPUT_CAMERA_1": "caméra 1", "OUTPUT_DDR": "ddr", f"INPUT_A_B__{ports['a+b']}": "a+b"}
    claims = [f"typedef char is_{m}[HUB_{m} == {ports[name]} ? 1 : -1];" for m, name in macros.items()]
    program = "\n".join(['#include "hub_registers.h"', '#include "hub_driver.c"', '#include "hub_schedule.h"', *claims])
    command = ["gcc", *STRICT, "-fsyntax-only", "-xc", "-"]
    subprocess.run(command, input=program + "\n", text=True, cwd=tmp_path / "out", check=True)


def test_a_header_whose_name_c_cannot_take_asks_for_one(tmp_path):
    only().save(tmp_path / "plan.json")
    result = gridbar("c-table", tmp_path / "plan.json", "-o", tmp_path / "default.h")
    assert (result.status, "pass a --name" in result.stderr) == (2, True)
    assert gridbar_json("c-table", tmp_path / "plan.json", "-o", tmp_path / "default.h", "--name", "a")["name"] == "a"
