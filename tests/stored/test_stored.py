"""What users stored or built against keeps working. Add to these cases; never change one."""

from pathlib import Path

from support.command import gridbar_json

from gridbar.controller import Controller, Network, Request
from gridbar.controller.streams import Schedule
from gridbar.hdl.exporting.verilog import flat_ports
from gridbar.hdl.fabric.core import fabric_signature
from gridbar.sim import open_fabric

HERE = Path(__file__).parent


def test_a_schedule_of_version_1_keeps_its_promises():
    promises = Schedule.load(HERE / "schedule-v1.json").promises
    assert [(p.stream.name, float(p.rate), p.latency) for p in promises] == [("video", 0.5, 11), ("audio", 0.4, 8)]


def test_a_trace_and_a_config(tmp_path):
    (tmp_path / "trace.csv").write_text("time,src,dst,deadline\n0,0,3,\n0,0,1,\n0,0,3,2\n")
    (tmp_path / "run.toml").write_text('network = "line:4"\nbuffer = 2\nmax-wait = 4\n[sweep]\nload = [0.2]\n')
    summary = gridbar_json("run", tmp_path / "trace.csv", "--config", tmp_path / "run.toml")
    assert [summary[key] for key in ("requests", "delivered", "buffer", "header_bits")] == [3, 2, 2, 8]


def test_the_ports_of_a_fabric():
    fabric = fabric_signature(Controller(Network.crossbar(2)).switch, 32).create()
    ports = {name: len(value) for name, value, _ in flat_ports(fabric)}
    expected = {"step": 1, "tap_valid": 12, "tap_delivered": 12, "tap_dropped": 12, "tap_payload0": 384}
    for port in "01":
        expected |= {f"in{port}_0_valid": 1, f"in{port}_0_header": 18, f"in{port}_0_payload": 32}
        expected |= {f"out{port}_0_valid": 1, f"out{port}_0_payload": 32}
    assert ports == expected


def test_the_bits_of_a_routed_header():
    controller = Controller(Network.crossbar(2))
    assert controller.submit(Request(0, 0, 1)).header == 0b1
    with open_fabric(controller.switch) as fabric:
        fabric.inject_header(0, 0, 0b0110_1)  # to output 1, by the moves xbbyy
        fabric.drain()
        assert [(event.step, event.dst) for event in fabric.events()] == [(5, 1)]
