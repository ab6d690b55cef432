"""Runs the examples of the manual, and follows its links.

A `console` block has commands after `$ `, and what they print; `...` stands for anything.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from canwire_can.kinds import SEVERITY_OF
from tests.support import ROOT, tool

PAGES = [ROOT / "README.md", ROOT / "captures" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(console|python)\n(.*?)^```", re.M | re.S)
WITH_EXAMPLES = [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))]


def run(command, folder):
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "WIRESHARK_"))}
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        command,
        cwd=folder,
        env=environment | {"PATH": path, "HOME": str(folder), "PYTHONUTF8": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=120,
        check=False,
    )
    assert done.returncode == ("--fail-on" in command[-1] and done.returncode == 1), done.stdout
    return done.stdout


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples(page, tmp_path):
    shutil.copytree(ROOT / "captures", tmp_path / "captures")
    script = ""
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            script += text  # a block may go on from the one before
            run([sys.executable, "-c", script], tmp_path)
            continue
        for step in re.split(r"^\$ ", text, flags=re.M)[1:]:
            command, shown = re.match(
                r"((?:.*<<'?EOF'?\n(?s:.*?)\nEOF|.*\\\n.*|.*))\n((?s:.*))", step
            ).groups()
            for name in {"tshark", "sigrok-cli"} & set(command.split()):
                tool(name)
            printed = " ".join(run([tool("bash"), "-c", command], tmp_path).split())
            for part in re.split(r"\n|\.\.\.", shown):
                assert " ".join(part.split()) in printed, command


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], name


def test_every_picture_is_shown():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    pictures = (ROOT / "docs" / "images").iterdir()
    assert [picture.name for picture in pictures if f"images/{picture.name})" not in text] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in PAGES[2:] if f"(docs/{page.name})" not in readme] == []


def test_every_kind_of_finding_is_explained():
    text = (ROOT / "docs" / "findings.md").read_text("utf-8")
    assert [kind for kind in SEVERITY_OF if f"`{kind}`" not in text] == []
