"""The driver and the registers, on the exported Verilog."""

import random

import pytest
from support.axis_rig import BUFFERED, Rig, all_to_all

from gridbar.controller import GridbarError, InputError, MismatchError, Network
from gridbar.controller.streams import Driver, Schedule, Stream, pack_streams
from gridbar.controller.streams.control import registers as reg

SLVERR = 2


@pytest.fixture
def rig():
    return Rig(4)


def only(*streams, slots=8):
    return pack_streams(Network.crossbar(4, buffer=0), streams, slots)[0]


def test_other_hardware_is_refused(rig):
    with pytest.raises(MismatchError, match="reads 0x00000000, not 0x47424152"):
        Driver(lambda address: rig.read(address + 0x800), rig.write)
    with pytest.raises(MismatchError, match="register map is version 3"):
        Driver(lambda address: rig.read(address) + 2 * (address == reg.SHAPE.offset), rig.write)
    with pytest.raises(MismatchError, match="exported with another schedule"):
        Driver(rig.read, rig.write, built_in=only(Stream(0, 1, 4)))
    with pytest.raises(MismatchError, match="did not take the table"):
        Driver(rig.read, lambda address, word: None).load(only(Stream(0, 1, 4)))


@pytest.mark.parametrize(
    ("schedule", "message"),
    [
        (all_to_all(3), "the schedule is for --network crossbar:3"),
        (all_to_all(4, buffer=1), "--buffer 1"),
        (only(slots=65), "needs --max-slots 65, and the hardware has 64"),
        (only(Stream(0, 1, 64, beats=32)), "needs --depth 17, and the hardware has 16"),
        (Schedule(Network.crossbar(4, buffer=0), 4, width=64), "needs --width 64"),
    ],
)
def test_a_schedule_that_the_hardware_cannot_keep_is_refused_before_any_write(rig, schedule, message):
    writes = []
    with pytest.raises(InputError, match=message):
        Driver(rig.read, lambda *write: writes.append(write)).load(schedule)
    assert not writes


def test_a_removed_stream_delivers_what_it_queued_and_discards_the_rest(rig):
    driver = Driver(rig.read, rig.write)
    rig.flood(0, lambda: 1)
    rig.run(100)
    driver.load(only(Stream(2, 1, 4)))
    rig.finish()
    delivered = len(rig.passages[0, 1])
    assert rig.discarded[0] > 0
    assert driver.counters() == {
        "accepted": [delivered + rig.discarded[0], 0, 0, 0],
        "discarded": rig.discarded,
        "delivered": [0, delivered, 0, 0],
        "collisions": 0,
    }


def test_a_stream_whose_output_is_stalled_is_removed_only_on_request(rig):
    driver = Driver(rig.read, rig.write)
    rig.ready[1] = lambda cycle: False
    rig.backlog[0].extend([1] * 28)
    rig.run(200)
    with pytest.raises(GridbarError, match="output 1 is not taking the beats that input 0 has queued"):
        driver.load(only())
    assert rig.read(reg.OPEN.at(0)) == 0b1111
    driver.load(only(), drain=False)
    assert rig.read(reg.WAITING.at(0)) == 0b0010
    driver.load(only(Stream(0, 1, 2)))
    rig.finish()
    assert len(rig.passages[0, 1]) == 28


def test_reset_brings_the_built_in_table_back_and_the_driver_notices(rig):
    driver, schedule = Driver(rig.read, rig.write, built_in=all_to_all(4)), only(Stream(0, 1, 1))
    for loaded, beats in ((schedule, 40), (None, 10), (schedule, 40)):
        driver.load(loaded) if loaded else rig.reset()
        rig.flood(0, lambda: 1)
        rig.run(40)
        before = len(rig.passages[0, 1])
        rig.run(40)
        assert len(rig.passages[0, 1]) - before == beats
        rig.finish()


@pytest.mark.slow
@pytest.mark.parametrize(("ports", "options"), [(4, {}), (3, BUFFERED)])
def test_unrelated_tables_follow_one_another_under_full_load(ports, options):
    rig, rng = Rig(ports, **options), random.Random(3)
    driver, waits = Driver(rig.read, rig.write), 0
    for src in rig.ports:
        rig.flood(src, lambda: rng.randrange(ports))
    for _ in range(30):
        schedule = driver.new_schedule(rng.choice([1, 2, 5, 5, 5, 9]))
        for _ in range(40):
            schedule.add(Stream(rng.randrange(ports), rng.randrange(ports), schedule.slots))
        waits += sum("b" in slot.moves for slots in schedule.table.values() for slot in slots)
        driver.load(schedule)
    rig.finish()
    assert bool(waits) == bool(options)
    assert driver.counters()["collisions"] == 0


def test_a_small_change_takes_few_writes(rig):
    writes, schedule = [], only(Stream(0, 1, 8), slots=64)
    driver = Driver(rig.read, lambda *write: writes.append(write) or rig.write(*write))
    for dst in range(3):
        writes.clear()
        schedule.add(Stream(3, dst, 64))
        driver.load(schedule)
    assert sum(address == reg.STORE.offset for address, _ in writes) == 2


def test_bad_writes_are_answered_with_an_error_and_change_nothing(rig):
    assert rig.write(reg.OPEN.at(0), 0, strobes=1) == SLVERR
    for address, word in (
        (reg.IDENTITY.offset, 1),
        (reg.OPEN.at(4), 0),
        (reg.COMMIT.offset, 0),
        (reg.COMMIT.offset, 65),
        (reg.COMMIT.offset, 2**31 + 1),
        (reg.STORE.offset, reg.STORE.pack(port=4)),
        (reg.STORE.offset, reg.STORE.pack(row=64)),
    ):
        assert rig.write(address, word) == SLVERR
    assert rig.read(reg.OPEN.at(0)) == 0b1111
    assert reg.STATUS.unpack(rig.read(reg.STATUS.offset)) == {"busy": 0, "built_in": 1, "commits": 0}
    assert rig.write(reg.COMMIT.offset, 64) == 0
    assert rig.write(reg.STORE.offset, 0) == SLVERR  # busy


def test_a_faulty_table_shows_as_collisions(rig):
    rig.write(reg.ENTRY.offset, 0b011)  # valid, to output 1
    for port in (0, 1):
        rig.write(reg.STORE.offset, reg.STORE.pack(port=port, row=0))
    rig.write(reg.COMMIT.offset, 1)
    rig.run(40)
    rig.backlog[0].append(1)
    rig.run()
    rig.backlog[1].append(1)
    rig.run(40)
    assert rig.read(reg.COLLISIONS.offset) == 1


@pytest.mark.parametrize("beats", [2, 7, 40, 3_000])
def test_closing_and_opening_a_pair_loses_whole_frames_or_none(rig, beats):
    """The longest frame is still coming in long after a full queue would have drained."""
    driver, rng = Driver(rig.read, rig.write, built_in=all_to_all(4)), random.Random(beats)
    rig.frame_beats = beats
    rig.flood(0, lambda: 1 if beats > 100 else rng.choice([1, 1, 2]))
    for _ in range(1 if beats > 100 else 10):
        for streams in ([Stream(0, 2, 4)], [Stream(0, 2, 4), Stream(0, 1, 2)]):
            rig.run(rng.randrange(20, 90))
            driver.load(only(*streams))
    rig.run(200)
    rig.finish()
    assert set(rig.frames[0, 1][:-1]) == {beats}
    assert rig.discarded[0] > 0


def test_a_frame_that_never_ends_keeps_the_old_schedule(rig):
    rig.frame_beats = 100
    rig.backlog[0].extend([1] * 5)
    rig.run(40)
    with pytest.raises(GridbarError, match="their frame has no tlast yet"):
        Driver(rig.read, rig.write).load(only())
    rig.backlog[0].extend([1] * 195)
    rig.finish()
    assert rig.frames[0, 1] == [100, 100, 0]
