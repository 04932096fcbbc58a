"""Each limit is refused by name, before the work that it guards against."""

import gzip
import struct
import tracemalloc

import pytest
from support.traffic import pcap

from gridbar.controller import InputError, Network
from gridbar.controller.traffic import endpoints, generate, ordering, read_trace, write_trace

HEADER = "time,src,dst,size\n"


def test_line_length(files):
    assert files.read(HEADER + "0,0,1," + "x" * (100_000 - 6) + "\n") == [(0, 0, 1)]
    message = files.refusal(HEADER + "0,0,1,\n0,0,1," + "x" * (100_000 - 5) + "\n")
    assert "line 3: is longer than the limit of 100,000 characters" in message


@pytest.mark.slow
def test_decompressed_size(files):
    bomb = gzip.compress(HEADER.encode()) + gzip.compress(b"0,0,1,8\n" * 2**20) * 64
    assert "decompresses to over 250 times its size" in files.refusal(bomb)


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (HEADER + f"0,0,1,{2**62}\n", {"packet_bytes": 1}, "line 2: splitting makes more packets than the limit"),
        (
            HEADER + "0,0,1,1000000\n" * 200,
            {"packet_bytes": 1},
            "line 102: splitting makes more packets than the limit",
        ),
        ("0 1 0.5\n", {"noxim_cycles": 10**12}, "packets, and the limit is 100,000,000"),
        ("0 1 1e-9 0 0 2 3\n", {"noxim_cycles": 10**12}, "turns on and off, and the limit is 10,000,000"),
        (HEADER + "0,0,65536,8\n", {}, "line 2: endpoint 65536 is outside any network"),
        (pcap([]) + struct.pack("<4I", 0, 0, 2**31, 2**31), {"step": "1us"}, "over the limit of 64 MiB"),
    ],
)
def test_sizes_that_a_file_asks_for(files, content, options, words):
    assert words in files.refusal(content, **options)


def test_endpoints_and_held_requests(files, monkeypatch):
    monkeypatch.setattr(endpoints, "MAX_ENDPOINTS", 3)
    monkeypatch.setattr(ordering, "MAX_HELD", 3)
    assert "over 3 different endpoints" in files.refusal("0 a b\n1 c d\n")
    assert "FILE: over 3 requests, the limit" in files.refusal("0 1 2\n" * 4)


def test_generated_packets():
    with pytest.raises(InputError, match="packets; the limit is 100,000,000"):
        generate("uniform", Network.crossbar(8), steps=10**8)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_trace(files):
    def peak(steps):
        network = Network.crossbar(8)
        write_trace(files.path, generate("uniform", network, load=1, steps=steps, slack=3))
        tracemalloc.start()
        try:
            assert sum(map(len, read_trace(files.path, network).batches())) == 8 * steps
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # Whole, the longer trace's further requests would take 48 MB.
    assert peak(300_000) < peak(150_000) + 8e6
