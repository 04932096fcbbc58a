"""Task graphs, matrices and other tools' stream lists."""

import random
import re
from fractions import Fraction

import pytest

from gridbar.controller import InputError, Network
from gridbar.controller.streams import Stream, read_streams


@pytest.fixture
def read(tmp_path):
    def read(text, network=None, **options):
        (tmp_path / "f").write_text(text)
        return read_streams(tmp_path / "f", network, **options)

    return read


def asked(found):
    return sorted((s.src, s.dst, s.period, s.deadline, s.beats) for s in found.streams)


GRAPHS = {
    "weights": "source,target,weight\n0,2,200\n1,2,50\n2,1,100\n1,0,0\n",
    "a count": "# tasks\n3\n0 2 200\n1 2 50\n2 1 100\n",
    "two counts": "3 3\n0 2 200\n1 2 50\n2 1 100\n",
    "MatrixMarket": "%%MatrixMarket matrix coordinate\n3 3 3\n0 2 200\n1 2 50\n2 1 100\n",
    "a total": "name,src,dst,bw\nsum,a,c,200\ny,b,c,50\nz,c,b,100\nTotal,,,350\n",
    "Graphviz": 'digraph {\na -> c [label="200"];\nb -> c [label="50"];\nc -> b [label="100"];\n}\n',
    "arrows": "a->c: 200\nb->c: 50\nc->b: 100\n",
    "GraphML": '<g><key id="d0" attr.name="weight"/>'
    + "".join(
        f'<edge source="{src}" target="{dst}"><data key="d0">{weight}</data></edge>'
        for src, dst, weight in (("a", "c", 200), ("b", "c", 50), ("c", "b", 100))
    )
    + "</g>",
    "matrix": "0 0 200\n0 0 50\n0 100 0\n",
    "INF": "3\nINF\tINF\t200\nINF\tINF\t50\nINF\t100\tINF\n",
    "labels": ",a,b,c\na,,,200\nb,-,,50\nc,,100,\n",
    "labels in another order": ",c,a,b\na,200,0,0\nb,50,0,0\nc,0,0,100\n",
    "labels on the right": "c,b,a,\n200,0,0,a\n50,0,0,b\n0,100,0,c\n",
    "labels on the right, under a unit": "c,b,a,MB/s\n200,0,0,a\n50,0,0,b\n0,100,0,c\n",
    "labels on the right, under the sides": "c,b,from/to\n200,0,a\n50,0,b\n0,100,c\n",
    "labels without a corner": "  a b c\na 0 0 200\nb 0 0 50\nc 0 100 0\n",
    "labels that are headings": "src/dst,in,out,tx\nin,0,0,200\nout,0,0,50\ntx,0,100,0\n",
    "numbers as labels": ",0,1,2\n0,0,0,200\n1,0,0,50\n2,0,100,0\n",
    "column labels": "a,b,c\n0,0,200\n0,0,50\n0,100,0\n",
    "row labels": "a,0,0,200\nb,0,0,50\nc,0,100,0\n",
    "transposed": "to \\ from,a,b,c\na,0,0,0\nb,0,0,100\nc,200,50,0\n",
    "not square, with totals": "Board B\n;b;c;Total\na;;200;200\nb;;50;50\nc;100;;100\nTotal;100;250;350\n",
    "remarks": ",a,b,c,Remarks\na,0,0,200,video\nb,0,0,50,\nc,0,100,0,reads\n",
    "JSON matrix": "[[0, 0, 200], [0, 0, 50], [0, 100, 0]]",
    "JSON by name": '{"a": {"c": 200}, "b": {"c": 50}, "c": {"b": 100}}',
}


@pytest.mark.parametrize("name", GRAPHS)
def test_the_heaviest_flow_gets_the_shortest_period(read, name):
    assert asked(read(GRAPHS[name], link_rate=400)) == [(0, 2, 2, None, 1), (1, 2, 8, None, 1), (2, 1, 4, None, 1)]


@pytest.mark.parametrize("name", [name for name in GRAPHS if name not in ("two counts", "MatrixMarket")])
def test_bandwidths_are_refused_without_a_link_rate(read, name):
    with pytest.raises(InputError, match="--link-rate"):
        read(GRAPHS[name])


def test_a_list_that_could_pass_for_a_matrix_stays_a_list(read):
    assert [s.pair for s in read("0,1,2\n0,2,8\n1,2,8\n2,0,4\n").streams] == [(0, 1), (0, 2), (1, 2), (2, 0)]
    square = "1 2 4\n2 1 8\n1 1 2\n"
    assert "if the third is a bandwidth, pass --link-rate" in read(square).notes[0]
    assert [len(read(square, link_rate=8, columns=columns).streams) for columns in (None, "matrix")] == [3, 9]


def test_a_matrix_longer_than_the_sample(read):
    text = "".join(" ".join("5" if dst == (src + 1) % 120 else "0" for dst in range(120)) + "\n" for src in range(120))
    assert read(text, link_rate=10).streams == [Stream(src, (src + 1) % 120, 2) for src in range(120)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("src,dst,Rate (Mbps)\n0,1,800\n", {"step": "10ns"}),
        ("src,dst,Rate (Mbps)\n0,1,800\n", {"link_rate": 3200}),
        ("src,dst,bw_MBps\n0,1,100\n", {"link_rate": "3.2 Gb/s"}),
        ("src;dst;bandwidth\n0;1;0,8 Gbit/s\n", {"link_rate": "400MB/s"}),
        ("# all in MB/s\n0 1 100\n", {"link_rate": "400MB/s"}),
        ("# ALL IN MBIT/SEC\n0 1 800\n", {"link_rate": "400MB/s"}),
        ("MB/S,0,1\n0,0,100\n1,0,0\n", {"link_rate": "400MB/s"}),
        ("src,dst,bandwidth,unit\n0,1,100,MB/s\n", {"step": "20ns", "width": 64}),
        ("src,dst,load (%)\n0,1,25\n", {}),
        ("src,dst,rate\n0,1,25 MHz\n", {"step": "10ns"}),
        ("src,dst,period_ns\n0,1,40\n", {"link_rate": "400MB/s"}),
        ("src,dst,period,weight\n0,1,4,9\n", {}),
        ("a,b,c\n0,1,4\n", {"columns": "src,dst,period"}),
        ("Von;Nach;Takt (ns)\n0;1;40\n", {"columns": "src,dst,period", "step": "10ns"}),
        ("Plan B\nVon;Nach;Takt\n;;ns\n0;1;40\n", {"columns": "src,dst,period", "step": "10ns"}),
        ("Von;Nach;Takt (us)\n0;1;40\n", {"columns": "src,dst,period_ns", "step": "10ns"}),
        ("De,Vers,Débit [Mbit/s]\n0,1,800\n", {"columns": "src,dst,bandwidth", "step": "10ns"}),
        ("src,dst,takt\n0,1,40\n", {"columns": "period_ns=takt", "step": "10ns"}),
    ],
)
def test_a_quarter_of_a_port_however_it_is_said(read, text, options):
    assert read(text, **options).streams == [Stream(0, 1, 4)]


def test_the_padding_of_a_last_beat_does_not_eat_the_bandwidth(read):
    (stream,) = read("src,dst,size,bandwidth\n0,1,6,100MB/s\n", link_rate="400MB/s").streams
    assert (stream.beats, stream.period, stream.rate) == (2, 6, Fraction(1, 3))


@pytest.mark.parametrize(
    "text",
    [
        'VL,Source,Sinks,BAG,Lmax,Lmin,Max latency (us),Bandwidth (kbps)\n1,a,"b;c",2,64,20,500,256\n',
        "src,dst,interval_us,frame_size_b,frames_per_interval,deadline\nes1,es2 es3,2000,32,2,500\n",
        'src,dst,period,period_unit,deadline,deadline_unit,size\na,"[b, c]",2,MILLISECOND,500,MICROSECOND,64\n',
        '{"f": {"sources": ["a"], "destinations": ["b", "c"], "cycle_time_ns": 2e6, "size": 64, "max_latency": 5e5}}',
        '{"delay_units": "MICROSECOND", "streams": [{"source": "a", "size": 64, "period": 2000, "destinations": '
        '[{"id": "b", "deadline": 500}, {"id": "c", "deadline": 500}]}]}',
        '<n><link from="a" to="s"/><flow source="a" max-payload="64" period="2ms" deadline="500us">'
        '<target name="b"><path node="s"/></target><target name="c"/></flow></n>',
    ],
)
def test_tsn_and_afdx_lists(read, text):
    assert asked(read(text, step="1us")) == [(0, 1, 2000, 500, 16), (0, 2, 2000, 500, 16)]


def test_coordinates_keep_their_place_on_a_grid(read):
    assert read("sx,sy,dx,dy,period\n1,0,2,1,4\n", Network.grid(3, 2)).streams == [Stream(1, 5, 4)]


def test_notes_say_what_was_taken_and_what_was_not(read):
    notes = " ".join(read("talker,listener,interval,colour\n0,1,4,7\n", link_rate=5).notes)
    for words in ("'interval' as period", "not used: 'colour'", "read as steps", "--link-rate was not used"):
        assert words in notes


def test_notes_name_each_unit_that_was_not_understood(read):
    notes = " ".join(read("src,dst,period (min),size (words)\n0,1,40,8\n", columns="src,dst,period,size").notes)
    assert "'min' in the heading of the period" in notes
    assert "'words' in the heading of the size" in notes


def test_fixed_names_keep_their_ports_and_new_ones_fill_the_gaps(read):
    fixed = {"DDR": 0, "gone": 1, "cpu": 3}
    assert read("src,dst,period\ncam,ddr,4\nadc,cpu,4\n", endpoints=fixed).endpoints == {
        "ddr": 0,
        "adc": 2,
        "cpu": 3,
        "cam": 4,
    }
    assert read("src,dst,period\n5,cpu,4\n", endpoints=fixed).streams == [Stream(5, 3, 4)]
    assert read("src,dst,period\n12,3,4\n", endpoints={"12": 0}).streams == [Stream(0, 1, 4)]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("src,dst,period,burst_len\n0,1,4,8\n", {}, "'burst_len' looks like a size.*--columns size=burst_len"),
        ("src,dst,period,D\n0,1,4,8\n", {}, "'D' looks like a deadline"),
        ("src,dst,period,read_bw\n0,1,4,8\n", {}, "'read_bw' looks like a bandwidth"),
        ("src,dst,period,rate\n0,1,4,0.5\n", {}, "has both a period and a rate"),
        ("src,dst,period,deadline_us\n0,1,4,8\n", {"step": "1us"}, "the period has no unit"),
        ("src,dst,period,deadline\n0,1,4,3e-7\n", {}, "less than a step"),
        ("src,dst,period,deadline\n0,1,4,#REF!\n", {}, "line 2: '#REF!' is a spreadsheet's error"),
        (",a,b\na,0,#N/A\nb,5,0\n", {"link_rate": 9}, "line 2: '#N/A' is a spreadsheet's error"),
        ("src,dst,weight\n0,1,8e8\n", {"link_rate": "400MB/s"}, "bare number in the file's own unit"),
        ("src,dst,bw\n0,1,1MB/s\n1,0,1Mb/s\n", {"link_rate": 400}, "several units"),
        ("src,dst,bw (mb/s)\n0,1,1\n", {"step": "1ns"}, "may count bits or bytes"),
        ("src,dst,bw\n0,1,1MB/s\n", {"link_rate": "1GB/s", "step": "10ns"}, "above the 3200 Mb/s"),
        ("0 1 5\n", {"link_rate": "5us"}, "--link-rate '5us' is no rate"),
        ('src,dst,period\nb,"b, left",4\n', {}, "may be a name or a list"),
        ("quelle,senke,takt\n0,1,5\n", {}, "first row is '0', '1', '5'.*--columns src,dst,period"),
        ("source,ziel,weight\n0,1,5\n", {}, "--columns src,dst,weight"),
        ('{"flows": []}', {}, "is the src"),
        ("# nothing yet\n", {}, "has no row of streams"),
        ("src,dst,weight\n0,1,0\n", {"link_rate": 9}, "no row asks for any bandwidth"),
    ],
)
def test_a_guess_is_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize("name", GRAPHS)
def test_damage_gives_streams_or_a_message_about_a_line_that_exists(read, name):
    draw = random.Random(name)
    for _ in range(12):
        parts = re.findall(r"\w+|\W", GRAPHS[name])
        for _ in range(draw.randint(1, 3)):
            at = draw.randrange(len(parts))
            parts[at : at + draw.choice([0, 1, 1, 6])] = [draw.choice([*parts, "", "0", "-1", "1e99", "#REF!", "²"])]
        text = "".join(parts)
        try:
            assert read(text, link_rate=draw.choice([None, 400, "1Gb/s"])).streams
        except InputError as error:
            assert all(int(line) <= len(text.splitlines()) for line in re.findall(r", line (\d+):", str(error))), text
