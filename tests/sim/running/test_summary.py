"""What a run says of fairness and of the source queue."""

import pytest
from support.command import gridbar_json

from gridbar.controller import Controller, Network, Request
from gridbar.controller.model.requests import Requests
from gridbar.controller.traffic import generate
from gridbar.sim import Run

LINE = Network.line(8)


def summary_of(batches, *arguments, **options):
    run = Run(Controller(LINE, *arguments, **options))
    for _ in run.route(batches):
        pass
    return run.summary.as_dict()


def test_the_cost_of_fairness_is_measured_against_the_run_without_it():
    batches = list(generate("long-short", LINE, load=0.8, steps=300))
    plain, fair = summary_of(batches), summary_of(batches, fair=True)
    cost = plain["delivered"] - fair["delivered"]
    assert plain["fairness"] is None
    assert fair["fairness"] == {
        "cost": cost,
        "delivered_without": plain["delivered"],
        "worst_source_without": plain["worst_source"],
    }
    assert fair["notes"][0].startswith(f"--fair cost {cost} packets")


def test_fairness_that_had_nothing_to_do_says_so():
    light = summary_of(list(generate("uniform", LINE, load=0.01, steps=300)), fair=True)
    assert light["delivered"] == light["requests"] > 0
    assert light["notes"] == ["--fair changed neither the total nor the worst source's share."]


@pytest.mark.parametrize(
    ("algorithm", "options", "hint"),
    [
        ("reserve", {}, "3 of the requests were rejected. --source-queue STEPS lets"),
        ("reserve", {"source_queue": 2}, "1 of the requests were rejected. A longer --source-queue lets"),
        ("greedy", {}, "--source-queue STEPS, with --algorithm reserve, lets"),
    ],
)
def test_a_run_that_lacks_room_mentions_the_source_queue(algorithm, options, hint):
    (note,) = summary_of([Requests.of([Request(0, 0, 1)] * 5)], algorithm, **options)["notes"]
    assert hint in note


def test_packets_still_queued_when_their_batch_ends_enter_in_later_ones():
    batches = [Requests.of([Request(time, 0, 7)] * 20, first_id=20 * turn) for turn, time in enumerate((0, 5, 10**12))]
    summary = summary_of(batches, source_queue=50)
    assert (summary["delivered"], summary["latency"]["max"], summary["notes"]) == (60, 39 - 5 + 7, [])


@pytest.mark.slow
def test_bound_and_compare_count_the_queue_and_show_what_fairness_cost(tmp_path):
    (tmp_path / "burst.csv").write_text("time,src,dst\n" + "0,3,1\n" * 9 + "0,1,2\n")
    arguments = tmp_path / "burst.csv", "--network", "ring:4", "--buffer", 0, "--source-queue", 2, "--fair"
    bound, compared = gridbar_json("bound", *arguments), gridbar_json("compare", *arguments)
    assert bound["bound"] == compared["bound"] == 4
    assert bound["share"] == compared["worst_source_bound"] == pytest.approx(1 / 3, abs=0.02)
    rows = {
        row["algorithm"]: (row["delivered"], row["fairness"] and row["fairness"]["cost"])
        for row in compared["algorithms"]
    }
    assert rows == {"reserve": (4, 0), "nearest-to-go": (2, None), "greedy": (2, None)}
    assert "Run without --source-queue, which is not for them: nearest-to-go, greedy." in compared["notes"]
