"""Seeded property tests of the parsers and of the ordering."""

import bz2
import gzip
import lzma
import random
import re
from collections import Counter
from fractions import Fraction
from itertools import pairwise

import pytest
from support.traffic import Pcapng, ethernet, ipv4, netrace, pcap

from gridbar.controller import InputError, Network
from gridbar.controller.model.requests import Requests
from gridbar.controller.tables import text
from gridbar.controller.tables.numerals import Numbers
from gridbar.controller.tables.tally import Tally
from gridbar.controller.traffic import ordering, placing, read_trace, write_trace
from gridbar.controller.traffic.formats import packet_table

NAMES = {
    "time": ["time", "Cycle", "TIMESTAMP", "inject_cycle"],
    "src": ["src", "Source", "from", "src_id"],
    "dst": ["dst", "DEST", "To", "DestinationNode"],
    "deadline": ["deadline", "Deadline"],
    "extra": ["note", "vc"],
}


@pytest.fixture
def small_blocks(monkeypatch):
    """Every seam between blocks and batches, in files of a few hundred bytes."""
    monkeypatch.setattr(text, "CHUNK", 37)
    monkeypatch.setattr(text.Lines, "ahead", _one_block(text.Lines.ahead))
    monkeypatch.setattr(ordering, "BATCH", 3)
    monkeypatch.setattr(placing, "BATCH", 3)


def _one_block(ahead):
    return lambda lines, least=1: ahead(lines, min(least, 300))


def random_rows(rng, most_time=10**6):
    rows = [(rng.randrange(most_time), rng.randrange(12), rng.randrange(12)) for _ in range(rng.randint(1, 60))]
    return [(*row, row[0] + rng.randrange(50)) if rng.random() < 0.5 else row for row in rows]


def random_saving(rng, rows):
    separator = rng.choice([",", ";", "\t", " ", "   ", ", "])
    spaced, quoted = not separator.strip(" "), rng.random() < 0.2
    order = rng.sample(list(NAMES), len(NAMES))
    style = rng.choice(["{}", "{}", "{}.0", "{:.9e}"] + ["{},0"] * (quoted or "," not in separator))
    extras = ["7", "wr", "Größe"] + ["a, b; c", "x\ny"] * quoted

    def line(cells):
        return separator.join(f'"{cell}"' if quoted else cell for cell in cells)

    lines = [
        *rng.choice([[], ["Traffic of run 12", ""], ["# time and again"]]),
        line(rng.choice(NAMES[n]) for n in order),
    ]
    for row in rows:
        cells = dict(zip(NAMES, map(style.format, row), strict=False))
        cells = {"deadline": "-" * spaced, "extra": rng.choice(extras)} | cells
        lines += [line(cells[name] for name in order), *rng.choice([[]] * 9 + [[""], ["# note"]])]
    end = rng.choice(["\n", "\r\n", "\r"])
    content = (end.join(lines) + rng.choice([end, ""])).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return rng.choice([bytes, bytes, gzip.compress, bz2.compress])(content)


@pytest.mark.slow
def test_any_saving_gives_the_rows_in_stable_time_order(files, small_blocks):
    for seed in range(200):
        rng = random.Random(seed)
        rows = random_rows(rng, rng.choice([5, 10**6]))
        order = sorted(range(len(rows)), key=lambda index: rows[index][0])
        assert files.read(random_saving(rng, rows)) == [rows[index] for index in order], seed
        assert files.ids == order, seed


def outcome(files, content, **options):
    try:
        return files.read(content, **options), files.summary
    except InputError as error:
        assert str(error).startswith(str(files.path))
        return str(error)


@pytest.mark.slow
def test_the_fast_path_agrees_with_the_slow_one(files, small_blocks, monkeypatch):
    rng, contents = random.Random(0), []
    for _ in range(150):
        separator = rng.choice(",; \t")
        rows = [["x", *row[:3], sum(row)] for row in random_rows(rng, 10 ** rng.randint(1, 18))]
        body = list("".join(separator.join(map(str, row)) + "\n" for row in rows))
        for _ in range(rng.randrange(3)):
            body[rng.randrange(len(body))] = rng.choice([*',; \t\n#"0x-.', ""])
        contents.append(separator.join(["id", "time", "src", "dst", "deadline\n"]) + "".join(body))
    plain, blocks = packet_table.plain_columns, []
    monkeypatch.setattr(packet_table, "plain_columns", lambda *given: blocks.append(plain(*given)) or blocks[-1])
    fast = [outcome(files, content) for content in contents]
    assert sum(block is not None for block in blocks) > 400
    monkeypatch.setattr(packet_table, "plain_columns", lambda *given: None)
    assert [outcome(files, content) for content in contents] == fast


@pytest.mark.slow
def test_splitting_and_serializing_match_a_plain_queue(files, small_blocks):
    for seed in range(100):
        rng = random.Random(seed)
        capacity, rows = rng.randint(1, 3), [(*row[:3], rng.randrange(40)) for row in random_rows(rng, 12)]
        files.path.write_text("time,src,dst,size\n" + "".join("{},{},{},{}\n".format(*row) for row in rows))
        used, expected = Counter(), []
        for time, src, dst, size in sorted(rows, key=lambda row: row[0]):
            for _ in range(0, size or 1, 8):
                while used[time, src % 3] == capacity:
                    time += 1
                used[time, src % 3] += 1
                expected.append((time, src % 3, dst % 3))
        network = Network.crossbar(3, capacity=capacity)
        batches = list(read_trace(files.path, network, fold=True, packet_bytes=8, serialize=True).batches())
        assert [(r.time, r.src, r.dst) for batch in batches for r in batch] == sorted(expected, key=lambda row: row[0])
        assert all(a.time[-1] < b.time[0] for a, b in pairwise(batches))


def test_a_written_trace_reads_back(files):
    rng = random.Random(0)
    times = sorted(rng.randrange(2 ** rng.randint(0, 62)) for _ in range(500))
    deadlines = [rng.choice([None, 0, time, 2**63 - 2]) for time in times]
    requests = Requests.from_arrays(times, [rng.randrange(11) for _ in times], [0] * 500, deadlines)
    assert write_trace(files.path, [requests.take(slice(9)), requests.take(slice(9, None))]) == 500
    assert [request for batch in read_trace(files.path).batches() for request in batch] == list(requests)


def test_a_number_is_read_exactly_or_doubted():
    rng = random.Random(0)
    for _ in range(3000):
        whole, decimals = (
            rng.randrange(10 ** rng.randint(1, 19)),
            str(rng.randrange(10**6)).zfill(6)[: rng.randint(0, 6)],
        )
        point, group = rng.choice([(".", ","), (",", "."), (",", "\xa0"), (".", "'"), (".", ""), (",", "")])
        cell = f"{whole:,}".replace(",", group) + (point + decimals if decimals else "")
        value = Fraction(f"{whole}.{decimals}0")
        assert Numbers(Tally(), "point" if point == "." else "comma").read(cell) == value, cell
        numbers = Numbers(Tally())
        assert numbers.read(cell) == value or numbers.doubt(), cell


FRAME, NG = ethernet(ipv4(1, 2)), Pcapng()
TABLE = b"time_us,src,dst\n" + b"".join(b"%d,%d,3\n" % (time, time % 3) for time in range(12))
SAMPLES = {
    "netrace": netrace([(1, 1, 2, 3, 1), (5, 2, 3, 2, 0)]),
    "pcap": pcap([(1, 0, FRAME), (1, 5, FRAME)]),
    "pcapng": NG.section + NG.interface() + NG.packet(0, 1, FRAME) + NG.packet(0, 5, FRAME),
    "gzip": gzip.compress(TABLE, mtime=0),
    "bzip2": bz2.compress(TABLE),
    "xz": lzma.compress(TABLE),
    "table": TABLE,
    "noxim": b"% src dst pir por t_on t_off t_period\n0 1 0.5\n1 2 0.1 0.2 3 9 12\n",
}


@pytest.mark.parametrize(
    ("name", "whole_prefixes"), {"netrace": 0, "pcap": 2, "pcapng": 3, "gzip": 0, "bzip2": 0, "xz": 0}.items()
)
def test_a_cut_anywhere_but_between_records_names_its_byte(files, name, whole_prefixes):
    outcomes = {cut: outcome(files, SAMPLES[name][:cut], step="1us") for cut in range(6, len(SAMPLES[name]))}
    named = [cut for cut, result in outcomes.items() if re.search(rf"cut short at byte {cut}\b", str(result))]
    assert (
        len(outcomes) - len(named) == sum(isinstance(result, tuple) for result in outcomes.values()) == whole_prefixes
    )


def test_damage_to_a_later_stream_is_not_taken_for_the_end(files):
    content = SAMPLES["bzip2"] + b"X" + SAMPLES["bzip2"][1:]
    assert re.search(r"bzip2 data is damaged .* readable up to line 14", files.refusal(content, step="1us"))


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_gives_a_message_or_consistent_counts(files, name):
    rng, options = random.Random(name), {"step": "1us", "noxim_cycles": 30}
    clean = outcome(files, SAMPLES[name], **options)
    assert isinstance(clean, tuple)
    for _ in range(150):
        content = bytearray(SAMPLES[name])
        for _ in range(rng.randint(1, 3)):
            content[rng.randrange(len(content))] = rng.choice([0, 255, rng.randrange(256), *b'\n,"9'])
        result = outcome(files, bytes(content), **options)
        if isinstance(result, tuple) and name in ("gzip", "bzip2", "xz"):
            assert result == clean
        elif isinstance(result, tuple) and result[1]["format"] != "noxim":
            assert len(result[0]) == result[1]["rows"] - sum(result[1]["left_out"].values())
