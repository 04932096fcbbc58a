"""Outside AXI clients drive every option of the exported switch. The checks are in frames_bench.py."""

import json
from pathlib import Path

import pytest
from support.command import gridbar_json

from gridbar.sim.testbench import run_cocotb

pytestmark = pytest.mark.slow

MAP = "--tdest-map 0-2:0 --tdest-map 3:0,1 --tdest-map 4-5:1 --tdest-map 6:0,1,2"
ROUTES = [[0, 2, [0]], [3, 3, [0, 1]], [4, 5, [1]], [6, 6, [0, 1, 2]]]
MAPPED = {"routes": ROUTES, "drops": ["unrouted"]}
GUARDED = {"max_frame": 7, "bad": 2, "drops": ["unrouted", "too_long", "bad"]}
# The flags, and what the bench must then expect. Frames of 40 beats are longer than any queue here.
CASES = {
    "plain": (3, 2, "", {}),
    "sidebands": (2, 3, "--width 24 --tkeep --tuser 3 --tid 2 --tdest-width 3", {"drops": ["unrouted"]}),
    "multiplexer": (5, 1, "--tdest-width 4 --arbiter priority", {"routes": [[0, 15, [0]]]}),
    "demultiplexer": (1, 4, "--width 8 --no-tlast --depth 2", {"lengths": [1], "frames": 200}),
    "multicast": (3, 3, f"{MAP} --depth 4 --ram block --weights 1,2,5", MAPPED),
    "multicast-in-part": (3, 3, f"{MAP} --disconnect 1:0 --tid 1", MAPPED | {"cut": [[1, 0]]}),
    "stored": (2, 3, f"{MAP} --max-frame 7 --depth 8 --tuser 2 --bad-tuser 2 --tkeep --axi-lite", MAPPED | GUARDED),
}


@pytest.mark.parametrize("queues", ["crosspoint", "input"])
@pytest.mark.parametrize("name", CASES)
def test_cocotbext_axi_finds_every_frame(tmp_path, name, queues):
    inputs, outputs, flags, expected = CASES[name]
    shape = ["--network", f"crossbar:{inputs}x{outputs}", "--queues", queues]
    files = gridbar_json("export", "--interface", "switch", *shape, *flags.split(), "-o", tmp_path)["files"]
    case = {"inputs": inputs, "outputs": outputs, "routes": [[n, n, [n]] for n in range(outputs)], "cut": []}
    case |= {"lengths": [1, 1, 2, 3, 7, 8, 40], "frames": 40, "max_frame": 0, "bad": 0, "drops": []} | expected
    environment = {"CASE": json.dumps(case)}
    bench = Path(__file__).with_name("frames_bench.py")
    assert "TESTS=1 PASS=1" in run_cocotb(files, "gridbar", bench, simulator="icarus", environment=environment)
