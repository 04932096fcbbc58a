"""The manual's commands and programs run, its links lead somewhere, and its generated page is current."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT
from support.command_page import command_page

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL)


def run_in(folder, *command):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, f"{command[-1]}\n{done.stdout}{done.stderr}"
    return done.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_a_page_runs_from_top_to_bottom(tmp_path, page):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    program = ""
    for language, text in blocks(page):
        if language == "sh":
            run_in(tmp_path, "sh", "-ec", text)
        else:
            program += text  # a later block may use an earlier one's names
    if program:
        run_in(tmp_path, sys.executable, "-c", program)


@pytest.mark.parametrize(
    ("example", "says"),
    [
        ("script_controller.py", "packet 3: delivered at step 5"),
        ("export_verilog.py", "out2_0_valid rises at step 5"),
        ("cocotb_bench.py", "PASS=1 FAIL=0"),
    ],
)
def test_an_example_runs(tmp_path, example, says):
    assert says in run_in(tmp_path, sys.executable, ROOT / "examples" / example)


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], f"{page}: {anchor}"
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


def test_the_page_of_commands_is_current():
    remedy = "run: python tests/support/command_page.py > docs/commands.md"
    assert (ROOT / "docs" / "commands.md").read_text() == command_page(), remedy
