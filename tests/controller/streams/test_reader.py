from fractions import Fraction

import pytest

from gridbar.controller import InputError, Network
from gridbar.controller.streams import Stream, read_streams

TSNKIT = 'id,src,dst,size,period,deadline,jitter\n0,8,[12],300,250000,249900,0\n1,9,"[8, 12]",10,2500,50000,0\n'


@pytest.fixture
def read(tmp_path):
    def read(text, network=None, encoding="utf-8", **options):
        (tmp_path / "streams.csv").write_bytes(text.encode(encoding))
        return read_streams(tmp_path / "streams.csv", network, **options)

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("src,dst,period,deadline\n0,3,8,\n2,1,2.5,20\n", "utf-8"),
        ("0,3,8\n2,1,2.5,20", "utf-8"),
        ("My streams\r\nSource;Destination;Period (cycles);Deadline\r\n0;3;8;\r\n2;1;2,5;20\r\n;;;\r\n", "utf-16"),
        ("deadline\trate\tdst\tsrc\nN/A\t0.125\t3\t0\n20.0\t0.4\t1.0\t2\n", "utf-8-sig"),
    ],
)
def test_our_own_table_however_it_was_saved(read, text, encoding):
    assert read(text, encoding=encoding).streams == [Stream(0, 3, 8), Stream(2, 1, Fraction(5, 2), 20)]


def test_tsnkit_times_are_nanoseconds_and_sizes_bytes(read):
    found = read(TSNKIT, step="1us")
    fast = [Stream(1, dst, Fraction(5, 2), 50, 3, "1") for dst in (0, 2)]
    assert found.streams == [Stream(0, 2, 250, 249, 75, "0"), *fast]
    assert (found.endpoints, found.width) == ({"8": 0, "9": 1, "12": 2}, 32)
    assert read("src,dst,size,period\n8,[9],4,2000\n", step="1us").streams == [Stream(0, 1, 2)]
    assert read(TSNKIT, step="1us", width=64).streams[0].beats == 38


def test_foreign_numbers_are_kept_where_the_network_has_them(read):
    assert read(TSNKIT, Network.crossbar(13), step="1us").streams[0].pair == (8, 12)
    assert read(TSNKIT, Network.crossbar(12), step="1us").streams[0].pair == (0, 2)


def test_named_nodes_and_microseconds(read):
    text = "SourceNode,DestinationNode,Size,Period,Deadline\nES10,ES2,8,100,2 ms\n"
    assert read(text, step="10ns").streams == [Stream(1, 0, 10_000, 200_000, 2)]
    assert read(text, step="10ns", time_unit="ns").streams[0].period == 10


def test_a_unit_in_the_period_heading_holds_for_the_deadline_too(read):
    assert read("src,dst,period_us,deadline\n0,1,2,3\n", step="100ns").streams == [Stream(0, 1, 20, 30)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TSNKIT, "line 2: the period is in ns; say how long a clock cycle is"),
        ("time,src,dst\n0,0,1\n", "line 1: no column is known as a period.*; this looks like a trace"),
        ("a,b\n1,2\n", "the names 'a', 'b' are unknown"),
        ("src,source,dst,period\n0,0,1,4\n", "'src' and 'source' could both be the src"),
        ("src,dst,period\n0,1,4\n0,4,4\n", "line 3: dst 4 is outside crossbar:4"),
        ("src,dst,period\n0,1,0\n", "line 2: period must be a number above 0"),
        ("src,dst,period\n0,1,soon\n", "line 2: period 'soon' is not a length of time"),
        ("src,dst,period\n0,1\n", "line 2: needs a period or a rate"),
        ("src,dst,period\n0,,4\n", "line 2: dst has no value"),
        ("src,dst,period\n-1,1,4\n", "line 2: src '-1' is not a whole number"),
        ("src,dst,period\n0,1,4\n0,l,4\n", "line 3: 'l' is a name among port numbers"),
        ("src,dst,rate\n0,1,100\n", "line 2: the rate 100 has no unit of rate"),
        ("src;dst;period\n0;1;1.000\n", "line 2: the point in '1.000' may mark decimals or thousands"),
        ("src,dst,period\na,b,4\nc,d,4\ne,a,4\n", "has 5 endpoints, more than crossbar:4"),
    ],
)
def test_bad_input_is_refused_with_its_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, Network.crossbar(4))


def test_a_port_past_the_largest_crossbar_is_refused_with_its_line(read):
    assert read("src,dst,period\n0,255,4\n").streams == [Stream(0, 255, 4)]
    with pytest.raises(InputError, match="line 2: no crossbar has a port 256"):
        read("src,dst,period\n0,256,4\n")
