"""Remake docs/report.png: the deterministic algorithm's space-time diagram in the report, with one packet picked."""

import shutil
import sys
import tempfile
from io import BytesIO
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from gridbar.controller import Controller, Network
from gridbar.controller.traffic import generate
from gridbar.sim.report import open_report
from gridbar.sim.running.runner import Run

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "report.png"

# Of the delivered packets in view, the one with most knock-knees, then most bends.
PICK = """
const merit = (packet) => 100 * data.diagram.knees[packet.index].length + packet.runs.length;
const whole = diagram.marks.filter(({ points }) => points.every(([x]) => x > 80 && x < diagram.width));
const best = whole.map(({ packet }) => packet).filter((packet) => packet.outcome === "delivered");
best.sort((a, b) => merit(b) - merit(a))[0].id
"""


def write_report(path: Path) -> None:
    network = Network.line(16, buffer=3, capacity=3)
    controller = Controller(network, "deterministic", tile_side=4)
    run = Run(controller)
    with open_report(controller, path) as report:
        for outcomes in run.route(generate("uniform", network, load=0.3, steps=120)):
            report.add(outcomes)
        report.write(run.summary)


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("the picture needs chromium on the PATH")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        write_report(Path(folder, "report.html"))
        page = playwright.chromium.launch(executable_path=chromium).new_page(viewport={"width": 1320, "height": 900})
        page.goto(Path(folder, "report.html").as_uri())
        page.evaluate("(id) => pick(packets[id])", page.evaluate(PICK))
        screenshot = page.locator("#explorer").screenshot()
    Image.open(BytesIO(screenshot)).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(PICTURE, optimize=True)
    print(f"Wrote docs/{PICTURE.name}, {PICTURE.stat().st_size / 1000:.0f} kB.")


if __name__ == "__main__":
    main()
