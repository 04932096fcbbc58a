"""The report in a browser, and the files that `--report` and `--plots` write."""

import csv
import re
import shlex
import shutil
from importlib.metadata import version
from itertools import groupby
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect, sync_playwright
from support.command import gridbar, gridbar_json

from gridbar.controller import Controller, Network
from gridbar.controller.traffic import generate
from gridbar.sim.report import open_report
from gridbar.sim.running.runner import Run

NEAREST = ("--algorithm", "nearest-to-go")
DETERMINISTIC = ("--algorithm", "deterministic", "--buffer", 3, "--capacity", 3, "--tile-side", 4)
RANDOMIZED = ("--algorithm", "randomized", "--class", "far", "--sparsify", 1)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "these tests need Chromium on the PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser):
    """Opens a report. The test fails if the page logs or throws anything, opens a dialog or fetches a file."""
    page, complaints = browser.new_page(viewport={"width": 1300, "height": 900}, offline=True), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda complaint: complaints.append(complaint))
    page.on("request", lambda request: request.is_navigation_request() or complaints.append(request.url))

    def open_page(path):
        page.goto(path.as_uri())
        assert all(page.evaluate("[...document.images].map((image) => image.naturalWidth)"))
        return page

    yield open_page
    page.close()
    assert complaints == []


@pytest.fixture
def report(tmp_path, visit):
    """Runs a trace, given as text or as the load and steps of uniform traffic; gives the page, fates and summary."""

    def run(network, traffic, *flags):
        trace, outcomes, page = (tmp_path / name for name in ("trace.csv", "outcomes.csv", "report.html"))
        if isinstance(traffic, str):
            trace.write_text(traffic, encoding="utf-8")
        else:
            load, steps = traffic
            gridbar_json("generate", "uniform", "--network", network, "--load", load, "--steps", steps, "-o", trace)
        summary = gridbar_json("run", trace, "--network", network, "--outcomes", outcomes, "--report", page, *flags)
        with outcomes.open() as file:
            return visit(page), list(csv.DictReader(file)), summary

    return run


def picture(page, canvas):
    return page.evaluate("(id) => document.getElementById(id).toDataURL()", canvas)


def shown_fate(page):
    return dict(zip(*(page.locator(f"#fate {tag}").all_inner_texts() for tag in ("dt", "dd")), strict=True))


def check_fate(page, fate):
    expect(page.locator("#fate h3")).to_have_text(f"Packet {fate['id']}: {fate['outcome']}")
    facts = shown_fate(page)
    assert facts["request"] == f"{fate['src']} → {fate['dst']} at step {int(fate['time']):,}"
    assert facts.get("reason", "") == fate["reason"]
    for name in ("moves", "sketch"):
        runs = [(letter, len(list(run))) for letter, run in groupby(fate[name])]
        assert facts.get(name, "") == " ".join(letter + f"×{count}" * (count > 1) for letter, count in runs)
    if fate["outcome"] != "rejected":
        assert facts[fate["outcome"]].startswith(f"at step {int(fate['end']):,}, ")
    return facts


def check_status(page, fates):
    step = int(page.input_value("#step"))
    inside = [fate["moves"][step - int(fate["time"])] for fate in fates if int(fate["time"]) <= step < int(fate["end"])]
    ending = [fate["outcome"] for fate in fates if int(fate["end"]) == step]
    counts = {"moving": len(inside) - inside.count("b"), "waiting": inside.count("b")}
    counts |= {outcome: ending.count(outcome) for outcome in ("delivered", "rejected", "dropped")}
    assert page.inner_text("#status") == f"At this step: {', '.join(f'{n:,} {what}' for what, n in counts.items())}."
    return step


@pytest.mark.parametrize(
    ("network", "traffic", "flags"),
    [
        ("line:16", (0.5, 40), DETERMINISTIC),
        ("line:32", (1, 60), RANDOMIZED),
        ("crossbar:4", (0.9, 40), ()),
        ("grid:3x3x2", (0.8, 30), NEAREST),
        ("torus:4x3", (0.8, 30), NEAREST),
        ("crossbar:3x6", (0.9, 30), ()),
    ],
)
def test_picking_a_packet_shows_its_path_and_fate(report, network, traffic, flags):
    page, fates, summary = report(network, traffic, *flags)
    for name in ("requests", "delivered", "rejected", "dropped"):
        assert page.inner_text(f"#{name}") == f"{summary[name]:,}"
    assert page.locator("#funnel td:first-child").all_inner_texts() == list(summary["funnel"])
    assert page.inner_text("#sampling") == f"This page holds all {len(fates):,} requests."
    assert page.locator("#diagram").count() == network.startswith("line")

    longest = max((fate for fate in fates if fate["outcome"] == "delivered"), key=lambda fate: len(fate["moves"]))
    page.fill("#step", longest["time"])
    page.press("#step", "Enter")
    canvases = ["replay", "diagram"][: page.locator("canvas").count()]
    before = [picture(page, canvas) for canvas in canvases]
    page.fill("#find-id", longest["id"])
    place = Network.parse(network).place(Network.parse(network).destination_node(int(longest["dst"])))
    assert check_fate(page, longest)["delivered"].endswith(f", {place}")
    assert all(picture(page, canvas) != old for canvas, old in zip(canvases, before, strict=True))
    step = check_status(page, fates)
    page.click("#forward")
    assert check_status(page, fates) == step + 1

    page.fill("#find-id", "")
    for outcome in {fate["outcome"] for fate in fates}:
        page.select_option("#find-outcome", outcome)
        page.locator("#packets tr").first.click()
        check_fate(page, next(fate for fate in fates if fate["outcome"] == outcome))


def test_clicking_on_either_drawing_picks_and_play_runs_to_the_end(report):
    page, fates, _ = report("line:6", "time,src,dst\n0,0,5\n2,1,3\n", *NEAREST)
    places = {"diagram": ("diagram.point([1, 2.5])", 1), "replay": ("replay.point(2.5, 0)", 0)}
    page.fill("#step", "2")
    page.press("#step", "Enter")
    for canvas, (point, packet) in places.items():
        x, y = page.evaluate(point)
        page.click(f"#{canvas}", position={"x": x, "y": y})
        check_fate(page, fates[packet])
    page.click("#play")
    expect(page.locator("#step")).to_have_value("5")
    expect(page.locator("#play")).to_have_text("Play")


def test_steps_near_two_to_the_62_stay_exact_and_idle_ones_are_skipped(report):
    late = 2**62 - 11
    trace = f"time,src,dst,deadline\n0,0,1,\n{2**53 + 1},2,3,\n{late},1,7,{late + 61}\n"
    page, fates, _ = report("line:8", trace, *DETERMINISTIC)
    page.fill("#find-id", "0")
    steps = [check_status(page, fates)]
    for _ in range(5):
        page.click("#forward")
        steps.append(check_status(page, fates))
    assert steps == [0, 1, 2**53 + 1, 2**53 + 2, late, late + 1]
    page.fill("#find-id", "2")
    assert check_fate(page, fates[2])["deadline"] == f"step {late + 61:,}"
    x, y = page.evaluate("diagram.marks.find((mark) => mark.packet.id === 2).points[0]")
    page.fill("#find-id", "")
    page.click("#diagram", position={"x": 3, "y": 3})
    expect(page.locator("#fate h3")).to_have_count(0)
    page.click("#diagram", position={"x": x, "y": y})
    check_fate(page, fates[2])


@pytest.mark.parametrize(
    ("network", "load"), [("crossbar:64", 0.5), ("grid:32x32", 0.05), ("line:1024", 0.02), ("grid:8x7x6x2", 0.05)]
)
def test_large_networks(report, network, load):
    page, fates, _ = report(network, (load, 6), *NEAREST)
    page.locator("#packets tr").first.click()
    check_fate(page, fates[0])
    check_status(page, fates)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.parametrize(
    ("network", "rows", "words"),
    [
        ("crossbar:2", "", "The trace holds no requests."),
        ("line:3", "5,0,2,5\n", "No packet was delivered."),
        ("line:1", "0,0,0,\n", "No packet entered the fabric."),
    ],
)
def test_runs_with_nothing_to_draw(report, tmp_path, network, rows, words):
    page, _, _ = report(network, "time,src,dst,deadline\n" + rows, "--plots", tmp_path / "plots")
    expect(page.get_by_text(words)).to_be_visible()
    assert (tmp_path / "plots/load.svg").exists()


def test_the_page_records_a_command_that_makes_it_again(report, tmp_path):
    page, _, _ = report("line:32", (1, 10), *RANDOMIZED, "--seed", 7, "--plots", tmp_path / "<b> plots")
    assert page.inner_text("#origin").startswith(f"Made by gridbar {version('gridbar')}, with seed 7, by gridbar run ")
    first = (tmp_path / "report.html").read_bytes()
    (tmp_path / "report.html").unlink()
    assert gridbar(*shlex.split(page.inner_text("#origin code"))[1:]).status == 0
    assert (tmp_path / "report.html").read_bytes() == first


@pytest.mark.parametrize(("network", "flags"), [("line:32", RANDOMIZED), ("crossbar:16", NEAREST)])
def test_nothing_overflows_a_phone(report, network, flags):
    page, _, _ = report(network, (1, 30), *flags)
    page.set_viewport_size({"width": 390, "height": 800})
    page.reload()
    page.locator("#packets tr").first.click()
    overflowing = "[...document.querySelectorAll('html, section, figure')].filter((e) => e.scrollWidth > e.clientWidth)"
    assert page.evaluate(f"{overflowing}.map((e) => e.id || e.tagName)") == []


def test_the_page_shows_what_fairness_cost(report):
    page, _, summary = report("line:8", (1, 100), "--fair")
    assert summary["fairness"]["cost"] > 0
    assert page.inner_text("#fairness") == f"{summary['fairness']['cost']:,}"


def test_names_stay_text(report, tmp_path):
    names = ["</script><b id=odd>", "<!--<script>", "$\\frac{1$ & {{ 7*7 }}", "東京 'a' \u202eb"]
    rows = "".join(f'0,"{name}","{names[0]}"\n' for name in names)
    page, _, summary = report("crossbar:4", "time,src,dst\n" + rows, "--plots", tmp_path / "plots")
    shown = [name.replace("\u202e", "\\u202e") for name in names]
    assert page.locator("#packets td:nth-child(3)").all_inner_texts() == shown
    page.fill("#find-src", "</SCRIPT")
    page.locator("#packets tr").click()
    port = summary["trace"]["mapping"][names[0]]
    assert shown_fate(page)["request"] == f"{names[0]} ({port}) → {names[0]} ({port}) at step 0"
    assert page.locator("#odd").count() == 0
    for plot in ("sources", "load"):
        texts = {
            re.sub(r" \(\d\)$", "", text)
            for text in ElementTree.parse(tmp_path / f"plots/{plot}.svg").getroot().itertext()
        }
        assert set(shown) <= texts


def test_a_million_packets_make_a_small_page_that_says_what_it_sampled(tmp_path, visit):
    network, path = Network.crossbar(4), tmp_path / "report.html"
    controller = Controller(network, "nearest-to-go")
    run = Run(controller)
    with open_report(controller, path) as report:
        for outcomes in run.route(generate("uniform", network, load=1, steps=250_000)):
            report.add(outcomes)
        report.write(run.summary)
    assert path.stat().st_size < 5_000_000
    page = visit(path)
    sampled, horizon = page.evaluate("[packets.length, Number(horizon)]")
    assert page.inner_text("#requests") == "1,000,000"
    assert f"sample of {sampled:,}" in page.inner_text("#sampling")
    assert f"every one before step {horizon:,}" in page.inner_text("#sampling")
    page.fill("#find-id", str(page.evaluate("packets.at(-1).id")))
    assert int(page.input_value("#step")) > 240_000
    assert "Only a sample" in page.inner_text("#status")


def test_plots_save_as_svg_and_png_alike_under_any_matplotlibrc(tmp_path):
    trace = tmp_path / "trace.csv"
    gridbar_json("generate", "uniform", "--network", "line:16", "--steps", 60, "-o", trace)
    run = ("run", trace, "--network", "line:16", *DETERMINISTIC)
    run += ("--plots", tmp_path / "plots", "--report", tmp_path / "page.html")
    gridbar_json(*run)
    first = (tmp_path / "page.html").read_bytes()
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        gridbar_json(*run)
    assert (tmp_path / "page.html").read_bytes() == first
    names = ("load", "throughput", "latency", "sources", "space-time")
    assert {path.name for path in (tmp_path / "plots").iterdir()} == {f"{n}.{k}" for n in names for k in ("svg", "png")}
    assert all(np.ptp(imread(tmp_path / f"plots/{name}.png")) > 0.5 for name in names)
    legend = set(ElementTree.parse(tmp_path / "plots/space-time.svg").getroot().itertext())
    assert {"tile", "sketch path", "detailed path", "dropped"} <= legend


@pytest.mark.parametrize(
    ("rows", "flags", "message"),
    [
        ("0,0,9\n", ("--report", "old.html", "--plots", "plots"), "endpoint 9"),
        ("0,0,1\n", ("--report", "no/such.html", "--plots", "plots"), "cannot write there"),
        ("0,0,1\n", ("--plots", "old.html"), "cannot make that folder"),
        ("0,0,1\n", ("--report", "trace.csv"), "both the trace and --report"),
    ],
)
def test_a_refused_run_changes_no_file(tmp_path, monkeypatch, rows, flags, message):
    monkeypatch.chdir(tmp_path)
    files = {"trace.csv": "time,src,dst\n" + rows, "old.html": "old"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    result = gridbar("run", "trace.csv", "--network", "line:4", *flags)
    assert result.status == 2 and message in result.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files
