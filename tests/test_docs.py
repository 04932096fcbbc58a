"""The manual's commands and programs run, its links lead somewhere, and its generated page is current."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from support import ROOT
from support.command_page import command_page

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GUIDED = [page for page in PAGES if page.name.startswith(("README", "tutorial"))]
RUNNABLE = {"sh", "bash", "shell", "python"}
# `make` and `pip` install gridbar or run these very tests, so they are left to .ci/run and test_install.py.
COMMAND = re.compile(r"(\$ )?(\S*/)?(gridbar|python3?|iverilog|verilator|yosys|from|import) (?!-m (venv|pip) )")

# One interpreter runs a page's blocks in order, so that each may use an earlier one's files and names.
READER = """
import json, subprocess, sys
names = {"__name__": "__main__"}
for language, text in json.loads(sys.argv[1]):
    print("Running:", text, flush=True)
    if language == "python":
        exec(text, names)
    else:
        subprocess.run(["bash" if language == "bash" else "sh", "-ec", text], check=True)
"""


def blocks(page):
    """Every fenced block, also those inside lists, as its language and its text."""
    fences = (token for token in MarkdownIt().parse(page.read_text()) if token.type == "fence")
    return [(fence.info.partition(" ")[0], fence.content) for fence in fences]


def runnable(page):
    return [block for block in blocks(page) if block[0] in RUNNABLE]


def run_in(folder, *command):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.slow] * (page.name != "README.md")) for page in PAGES if runnable(page)],
    ids=lambda page: page.name,
)
def test_a_page_runs_from_top_to_bottom(tmp_path, page):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    run_in(tmp_path, sys.executable, "-c", READER, json.dumps(runnable(page)))


@pytest.mark.parametrize("page", GUIDED, ids=lambda page: page.name)
def test_no_command_of_the_readme_or_a_tutorial_is_in_a_block_that_is_not_run(page):
    assert runnable(page)
    lines = [line for language, text in blocks(page) if language not in RUNNABLE for line in text.splitlines()]
    assert [line for line in lines if COMMAND.match(line)] == []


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


def test_every_link_leads_somewhere_and_the_index_lists_every_page():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], f"{page}: {anchor}"
    index = ROOT / "docs" / "index.md"
    assert [page.name for page in PAGES[1:] if page != index and f"({page.name})" not in index.read_text()] == []


def test_the_table_from_the_paper_to_the_code_names_what_exists():
    folders = "controller/algorithms", "hdl/fabric", "tests/controller/algorithms"
    rows = re.findall(r"^\| \d.*", (ROOT / "docs" / "paper.md").read_text(), re.MULTILINE)
    assert len(rows) > 10
    for row in rows:
        for folder, cell in zip(folders, row.split("|")[3:6], strict=True):
            for name in re.findall("`(.*?)`", cell):
                if name.endswith(".py"):
                    source = (ROOT / folder / name).read_text()
                else:
                    assert re.search(rf"(def|class) {name}\b", source), row


def test_the_page_of_commands_is_current():
    remedy = "run: python tests/support/command_page.py > docs/commands.md"
    assert (ROOT / "docs" / "commands.md").read_text() == command_page(), remedy
