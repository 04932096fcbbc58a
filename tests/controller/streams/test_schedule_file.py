import json
from fractions import Fraction

import pytest

from gridbar.controller import InputError, Network
from gridbar.controller.streams import Schedule, Stream, pack_streams

STREAMS = [Stream(0, 1, 4, name='vidéo "A"'), Stream(1, 1, Fraction(7, 2), 30), Stream(2, 0, 16, beats=3)]
NAMES = {"caméra": 0, "DDR": 1, "ddr": 1}


@pytest.fixture
def saved(tmp_path):
    schedule, _ = pack_streams(Network.crossbar(3), STREAMS, 8, depth=4, max_wait=3, endpoints=NAMES)
    schedule.save(tmp_path / "table.json")
    return schedule, tmp_path / "table.json"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_schedule_comes_back_the_same_and_can_go_on(saved, encoding):
    schedule, path = saved
    path.write_text(json.dumps(json.loads(path.read_text()), ensure_ascii=False, sort_keys=True), encoding=encoding)
    loaded = Schedule.load(path)
    assert [promise.stream for promise in loaded.promises] == STREAMS
    assert (loaded.promises, loaded.table, loaded.switch) == (schedule.promises, schedule.table, schedule.switch)
    assert loaded.endpoints == NAMES
    assert loaded.add(Stream(2, 1, 4)) == schedule.add(Stream(2, 1, 4))
    assert loaded.table == schedule.table


def test_version_1_has_its_promises_worked_out_again(saved):
    schedule, path = saved
    record = json.loads(path.read_text())
    record["pairs"][0]["streams"][0]["latency"] = 1
    path.write_text(json.dumps(record | {"version": 1}))
    assert Schedule.load(path).promises == schedule.promises


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda r: r.update(version=3), "version 3, and this gridbar reads up to version 2"),
        (lambda r: r.update(interface="switch"), "is a schedule for --interface switch, not axis"),
        (lambda r: r.update(endpoints={"camera": 3}), "the port of 'camera' must be a whole number from 0 to 2"),
        (lambda r: r["pairs"][0]["streams"][0].update(latency=1), "too few"),
        (lambda r: r["pairs"][0]["streams"][0].update(exact_rate="1/2"), "too few"),
        (lambda r: r["pairs"][0]["streams"][0].update(exact_rate="1/5"), "at least the stream's own rate, 1/4"),
        (lambda r: r.pop("format"), "is not a gridbar schedule"),
        (lambda r: r.pop("slots"), "'slots' is missing"),
        (lambda r: r.update(slots=10**12), "--slots must be a whole number"),
        (lambda r: r.update(pairs={}), "'pairs' must be a list"),
        (lambda r: r["pairs"].append(r["pairs"][0]), r"pairs\[3\]: the pair is listed twice"),
        (lambda r: r["pairs"][0].update(dst=3), "dst 3 is outside crossbar:3"),
        (lambda r: r["pairs"][0].update(streams=[]), "it has no stream"),
        (lambda r: r["pairs"][0].update(slots=[]), "too few"),
        (lambda r: r["pairs"][0]["streams"][0].update(deadline=9), "the latency 12 is beyond the deadline"),
        (lambda r: r["pairs"][0]["streams"][0].update(period="1/0"), "period must be a number"),
        (lambda r: r["pairs"][0].update(slots=[[8, "xyyy"]]), "a slot's step must be a whole number from 0 to 7"),
        (lambda r: r["pairs"][0].update(slots=[[0, "xyy"]]), "does not reach the destination"),
        (lambda r: r["pairs"][0].update(slots=[[0, "bxyyy"], [1, "xyyy"]]), "slot 1 overtakes"),
        (lambda r: r["pairs"][1].update(slots=[[n, "xyy"] for n in range(8)]), r"pairs\[1\]: slot . collides"),
    ],
)
def test_a_damaged_schedule_is_refused_with_the_place(saved, edit, message):
    record = json.loads(saved[1].read_text())
    edit(record)
    saved[1].write_text(json.dumps(record))
    with pytest.raises(InputError, match=rf"table\.json: .*{message}"):
        Schedule.load(saved[1])


@pytest.mark.parametrize("content", [b"", b"src,dst,period\n", b"[" * 100_000, b'{"a": 1, "a": 2}', b'"\xe9"', None])
def test_another_kind_of_file_is_refused(tmp_path, content):
    if content is not None:
        (tmp_path / "other").write_bytes(content)
    with pytest.raises(InputError, match=r"other: .*writes one"):
        Schedule.load(tmp_path / "other")
