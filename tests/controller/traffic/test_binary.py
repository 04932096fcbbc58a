"""netrace, pcap and pcapng."""

import bz2
import struct

import pytest
from support.traffic import Pcapng, ethernet, ipv4, ipv6, mac, netrace, pcap

IP = ipv4(1, 2)
SNAP = b"\xaa\xaa\x03\0\0\0\x08\0"
STATIONS = bytes(2) + mac(9) + mac(1) + mac(2) + bytes(2)
FRAMINGS = {
    "cooked with two tags": (113, bytes(14) + b"\x88\xa8\0\1\x81\0\0\5\x08\0" + IP),
    "cooked v2 with a tag": (276, b"\x81\0" + bytes(18) + b"\0\5\x08\0" + IP),
    "options under two labels": (1, ethernet(b"\0\6\x40\x40\0\7\x41\x40\x46" + IP[1:] + bytes(4), 0x8847)),
    "HT control": (105, b"\x88\x81" + STATIONS + bytes(6) + SNAP + IP),
    "padding": (127, b"\0\0\x09\0\2\0\0\0\x20" + b"\x88\x01" + STATIONS + bytes(4) + SNAP + IP),
    "Cisco on PPP": (50, b"\x0f\0\x08\0" + IP),
}


@pytest.mark.parametrize("name", FRAMINGS)
def test_the_ip_header_is_found_under_any_framing(files, name):
    link, frame = FRAMINGS[name]
    files.read(pcap([(1, 0, frame)], link=link), step="1us")
    assert files.summary["mapping"] == {"10.0.0.1": 0, "10.0.0.2": 1}


def test_an_action_frame_has_its_stations_as_ends(files):
    assert files.read(pcap([(1, 0, b"\xd0\0" + STATIONS + b"\x7f\1")], link=105), step="1us") == [(0, 0, 1)]
    assert list(files.summary["mapping"]) == ["02:00:00:00:00:01", "02:00:00:00:00:09"]


def test_a_latin_comment_and_an_unknown_interface_cost_no_good_packet(files):
    ng, frame = Pcapng(), ethernet(IP) + bytes(2)
    commented = ng.block(6, struct.pack("<5I", 0, 0, 1, len(frame), 100) + frame + b"\1\0\2\0\xfc\xe4\0\0" + bytes(4))
    capture = ng.section + ng.interface() + ng.interface(227) + commented + ng.packet(1, 2, bytes(16))
    assert files.read(capture, step="1us") == [(0, 0, 1)]
    assert files.summary["left_out"] == {"unknown_link": 1}


def test_netrace(files):
    content = bz2.compress(netrace([(0, 1, 4, 63, 2), (2**40, 2, 5, 5, 0)]))
    assert files.read(content) == [(0, 4, 63), (2**40, 5, 5)]
    assert "Dependencies ignored, since packets are replayed by cycle: 2" in files.notes
    assert files.read(content, packet_bytes=32) == [(0, 4, 63)] + [(2**40, 5, 5)] * 3
    assert "FILE, packet 1: endpoint 63 is outside crossbar:8" in files.refusal(content, "crossbar:8")


def test_netrace_packets_may_straddle_reads(files):
    packets = [(n, 1, n % 7, n % 5, n % 255) for n in range(2_000)]
    assert files.read(netrace(packets)) == [(cycle, src, dst) for cycle, _, src, dst, _ in packets]


def test_netrace_damage(files):
    assert "packet 2: node 9 to 0 at cycle 1 cannot be" in files.refusal(netrace([(0, 1, 0, 0, 0), (1, 1, 9, 0, 0)], 4))
    assert "packet 2: the file is cut short" in files.refusal(netrace([(0, 1, 0, 0, 0)] * 2)[:-21])


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("magic", "ticks", "later"), [(0xA1B2C3D4, 10**6, 3000), (0xA1B23C4D, 10**9, 3)])
def test_pcap_times_are_exact(files, order, magic, ticks, later):
    packets = [(1_700_000_000, ticks - 1, ethernet(ipv4(9, 10))), (1_700_000_001, 2, ethernet(ipv4(10, 9)))]
    assert files.read(pcap(packets, order, magic), step="1ns") == [(0, 0, 1), (later, 1, 0)]
    assert files.summary["mapping"] == {"10.0.0.9": 0, "10.0.0.10": 1}


IPS, MACS = ["10.0.0.1", "10.0.0.2"], ["02:00:00:00:00:01", "02:00:00:00:00:02"]
WIRELESS = b"\x08\x00\0\0" + mac(2) + mac(1) + mac(3) + b"\0\0\xaa\xaa\x03\0\0\0\x08\x00" + ipv4(1, 2)


@pytest.mark.parametrize(
    ("link", "frame", "names"),
    [
        (1, ethernet(ipv6(1, 2), 0x86DD), ["fe80::1", "fe80::2"]),
        (1, ethernet(b"\0\5\x08\0" + ipv4(1, 2), 0x8100), IPS),
        (1, ethernet(b"\0\5\x86\xdd" + ipv6(1, 2), 0x8100), ["fe80::1", "fe80::2"]),
        (1, ethernet(b"\0\1\1\x40" + ipv4(1, 2), 0x8847), IPS),
        (1, ethernet(bytes(44), 0x88F7), MACS),
        (1, ethernet(ipv4(1, 2)[:10]), MACS),
        (1, ethernet(b"\0\1\1\x40", 0x8847), MACS),
        (0, b"\2\0\0\0" + ipv4(1, 2), IPS),
        (9, b"\xff\x03\0\x21" + ipv4(1, 2), IPS),
        (101, ipv4(1, 2), IPS),
        (104, b"\x0f\0\x08\0" + ipv4(1, 2), IPS),
        (113, bytes(14) + b"\x08\0" + ipv4(1, 2), IPS),
        (276, b"\x08\0" + bytes(18) + ipv4(1, 2), IPS),
        (105, WIRELESS, IPS),
        (105, b"\x08\x40" + WIRELESS[2:], MACS),
        (127, struct.pack("<BBHI", 0, 0, 8, 0) + WIRELESS, IPS),
    ],
)
def test_endpoints_are_ip_addresses_or_else_macs(files, link, frame, names):
    assert files.read(pcap([(5, 0, frame)], link=link), step="1us") == [(0, 0, 1)]
    assert list(files.summary["mapping"]) == names


def test_a_capture_splits_by_the_length_on_the_wire_and_counts_runts(files):
    assert len(files.read(pcap([(5, 0, ethernet(ipv4(1, 2))), (5, 1, b"runt")]), step="1us", packet_bytes=10)) == 10
    assert (files.summary["rows"], files.summary["left_out"]) == (2, {"no_address": 1})


def test_a_capture_asks_for_a_step_and_a_known_link(files):
    assert "such as --step 1us" in files.refusal(pcap([(5, 0, ethernet(ipv4(1, 2)))]))
    assert "packet 1: link type 189 is unknown" in files.refusal(pcap([(5, 0, bytes(40))], link=189), step="1us")


def test_pcapng_sections_and_interfaces_each_have_their_own_settings(files):
    little, big = Pcapng("<"), Pcapng(">")
    content = [
        little.section + little.interface(1, 6) + little.interface(101, 9),
        little.untimed_packet(ethernet(ipv4(4, 4))),
        little.packet(0, 1_000_000, ethernet(ipv4(1, 2))) + little.block(0xBAD, b"skip"),
        little.packet(1, 1_002_000_000, ipv4(2, 3)),
        big.section + big.interface(101, 128 + 10) + big.packet(0, 1024 + 512, ipv4(3, 1)),
    ]
    assert files.read(b"".join(content), step="1ms") == [(0, 3, 3), (0, 0, 1), (2, 1, 2), (500, 2, 0)]
    assert files.summary["changed"] == {"no_timestamp": 1}
    assert "packet 1: the block at byte 28 is damaged" in files.refusal(little.section + content[3], step="1ms")


def test_wiresharks_export_matches_the_capture(files):
    export = (
        '"No.","Time","Source","Destination","Protocol","Length","Info"\n'
        '"1","0.000000","10.0.0.10","10.0.0.9","TCP","100","80 → 5; a; b [ACK], ""x"" # y"\n'
        '"2","0.000004","","10.0.0.9","802.11","14","Acknowledgement"\n'
        '"3","0.000019","10.0.0.9","10.0.0.10","TCP","100",""\n'
    )
    capture = pcap([(9, 7, ethernet(ipv4(10, 9))), (9, 26, ethernet(ipv4(9, 10)))])
    assert files.read(capture, step="10us") == files.read(export, step="10us") == [(0, 1, 0), (1, 0, 1)]
    assert (files.summary["format"], files.summary["left_out"]) == ("wireshark", {"no_address": 1})
