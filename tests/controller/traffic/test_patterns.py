"""Synthetic traffic."""

from collections import Counter

import numpy as np
import pytest
from support.command import gridbar_json

from gridbar.controller import InputError, Network
from gridbar.controller.model.requests import Requests, first_fault
from gridbar.controller.traffic import generate, patterns


def made(pattern, network, **settings):
    return Requests.join(list(generate(pattern, Network.parse(network), **settings)))


def pairs(requests):
    return Counter(zip(requests.src.tolist(), requests.dst.tolist(), strict=True))


@pytest.mark.parametrize("pattern", patterns.PATTERNS)
def test_a_pattern_is_routable_and_depends_on_the_seed_alone(pattern, monkeypatch):
    planes = ["crossbar:6", "crossbar:3x6", "crossbar:6x3", "grid:4x4", "grid:3x5x2", "torus:3x5"]
    lines = ["line:9", "ring:9"]
    for text in {"long-short": lines, "merge": ["grid:4x4", "grid:3x6", "torus:5x3"]}.get(pattern, lines + planes):
        network, requests = Network.parse(text), made(pattern, text, steps=300, slack=2)
        assert first_fault(requests, network) is None
        assert (requests.slack(network) == 2).all() and network.distance(requests.src, requests.dst).all()
        assert (np.diff(requests.time) >= 0).all() and requests.id.tolist() == list(range(len(requests)))
        assert list(made(pattern, text, steps=300, slack=2, seed=1)) != list(requests)
        with monkeypatch.context() as patch:
            patch.setattr(patterns, "BATCH", 50)
            assert list(made(pattern, text, steps=400, slack=2))[: len(requests)] == list(requests)


@pytest.mark.parametrize("load", [0.1, 1, 2.5])
@pytest.mark.parametrize("pattern", sorted(set(patterns.PATTERNS) - {"long-short", "merge"}))
def test_load_is_packets_a_source_and_step(pattern, load):
    assert len(made(pattern, "crossbar:8", load=load, steps=20_000)) / 160_000 == pytest.approx(load, rel=0.06)


def test_uniform_reaches_all_that_is_ahead_equally():
    counts = pairs(made("uniform", "grid:3x3", load=1, steps=6000))
    assert {dst: n for (src, dst), n in counts.items() if src == 4} == pytest.approx(
        dict.fromkeys([5, 7, 8], 2000), rel=0.08
    )


def test_uniform_reaches_every_other_node_of_a_torus_and_every_output_of_a_crossbar():
    counts = pairs(made("uniform", "torus:3x2", load=1, steps=5000))
    assert counts == pytest.approx({(src, dst): 1000 for src in range(6) for dst in range(6) if src != dst}, rel=0.12)
    assert set(pairs(made("uniform", "crossbar:2x5"))) == {(src, dst) for src in range(2) for dst in range(5)}


def test_hot_spot():
    assert (made("hot-spot", "crossbar:8", steps=5000, hot_share=0.6).dst == 7).mean() == pytest.approx(0.65, abs=0.02)


def test_fixed_partners():
    assert set(pairs(made("transpose", "crossbar:4"))) == {(0, 0), (1, 2), (2, 1), (3, 3)}
    assert set(pairs(made("transpose", "grid:3x3"))) == {(0, 8), (1, 5), (3, 7)}
    assert set(pairs(made("bit-complement", "line:4"))) == {(0, 3), (1, 2)}
    assert set(pairs(made("transpose", "torus:3x3"))) == {(1, 3), (3, 1), (2, 6), (6, 2), (5, 7), (7, 5)}
    for network, least in (("crossbar:16", 16), ("grid:4x4", 8), ("torus:4x4", 16), ("crossbar:3x6", 3)):
        sources, destinations = zip(*pairs(made("permutation", network)), strict=True)
        assert len(set(sources)) == len(set(destinations)) == len(sources) >= least


def test_bursts_last_and_keep_their_destination():
    requests = made("bursty", "crossbar:64", load=0.1, steps=1000, burst=5)
    one = requests.take((requests.src == 3) & (requests.time > 0))
    bursts = np.split(one.dst, np.flatnonzero((np.diff(one.time) > 1) | (np.diff(one.dst) != 0)) + 1)
    assert len(bursts) > 10 and {len(burst) % 5 for burst in bursts[1:-1]} == {0}


def test_incast_sends_everyone_to_one_place():
    requests = made("incast", "crossbar:8", load=0.25, steps=32, burst=4)
    assert sorted(set(requests.time.tolist())) == [0, 1, 2, 3, 16, 17, 18, 19]
    assert all(len(set(requests.dst[rows].tolist())) == 1 and len(requests.src[rows]) == 8 for rows in requests.steps())


def test_merging_streams_run_from_the_bottom_row_to_the_last_column():
    assert pairs(made("merge", "grid:4x4", load=2, steps=5)) == {(0, 7): 10, (1, 11): 10, (2, 15): 10}
    assert set(pairs(made("merge", "grid:5x3"))) == {(0, 9), (1, 14)}


def test_a_staggered_source_starts_as_late_as_it_is_far_and_sends_as_long():
    requests = made("uniform", "grid:3x3", load=1, steps=2, stagger=True)
    times = {src: requests.time[requests.src == src].tolist() for src in (0, 1, 3, 7)}
    assert times == {0: [0, 1], 1: [1, 2], 3: [1, 2], 7: [3, 4]}


@pytest.mark.slow
def test_greedy_does_badly_on_long_short(tmp_path):
    trace, network = tmp_path / "trace.csv", ("--network", "line:16")
    gridbar_json("generate", "long-short", *network, "--load", 1, "-o", trace)
    greedy, nearest = (
        gridbar_json("run", trace, *network, "--algorithm", name)["delivered"] for name in ("greedy", "nearest-to-go")
    )
    assert 5 * greedy < nearest


@pytest.mark.parametrize(
    ("pattern", "network", "settings", "words"),
    [
        ("unifrom", "line:4", {}, "did you mean uniform"),
        ("long-short", "crossbar:4", {}, "for a line"),
        ("merge", "line:4", {}, "for a grid of two sides"),
        ("transpose", "line:7", {}, "no node of line:7 has a destination"),
        ("uniform", "line:4", {"load": float("nan")}, "--load"),
        ("uniform", "line:4", {"steps": 0}, "--steps"),
        ("hot-spot", "line:4", {"hot_share": 2}, "--hot-share"),
    ],
)
def test_faults(pattern, network, settings, words):
    with pytest.raises(InputError, match=words):
        generate(pattern, Network.parse(network), **settings)
