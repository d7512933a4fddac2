"""Run the code blocks of the README and of each docs page, in order, in a scratch folder.

A block with `title="name"` is written to that file, and `python` and `bash` blocks are run. A `text` block
is what the block before it prints. With `WRITE_PICTURES` set, the pictures that a page's code draws replace
those that it shows.
`DOCS_BIN` names the scripts folder of another environment to run them in, such as one with the built wheel.
"""

import os
import re
import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import heatpump_tariff
import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "leaderboard" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8")) if page.exists() else []


def parts(page):
    """Each run of inline Markdown, with the tag of the element that holds it."""
    tokens = MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))
    return [(before.tag, token.children) for before, token in pairwise(tokens) if token.type == "inline"]


def links(page):
    """The targets of the links and pictures that stay within the project."""
    targets = (
        child.attrs.get("href") or child.attrs.get("src") for _, children in parts(page) for child in children
    )
    return [target for target in targets if target and "://" not in target]


def anchors(page):
    """Of the headings, as GitHub makes them."""
    headings = (
        "".join(child.content for child in children) for tag, children in parts(page) if tag[0] == "h"
    )
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(kind in ("python", "bash") for kind, _, _ in blocks(page))],
    ids=name,
)
def test_a_pages_code_runs(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    scripts = Path(os.environ.get("DOCS_BIN", Path(sys.executable).parent))
    variables = os.environ | {"PATH": f"{scripts}{os.pathsep}{os.environ['PATH']}"}
    printed = ""
    for kind, title, code in blocks(page):
        if kind == "text":
            assert code in printed
        elif title:
            (tmp_path / title).write_text(code, encoding="utf-8")
        elif kind in ("python", "bash"):
            # Each block runs alone, as a reader who copies it would run it.
            (tmp_path / "snippet").write_text(code, encoding="utf-8")
            command = (
                [scripts / "python", "snippet"]
                if kind == "python"
                else ["bash", "-eo", "pipefail", "snippet"]
            )
            done = subprocess.run(
                command, cwd=tmp_path, env=variables, capture_output=True, text=True, timeout=900
            )
            assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"
            printed = done.stdout
    if os.environ.get("WRITE_PICTURES"):
        for shown in (page.parent / target for target in links(page) if target.startswith("images/")):
            for drawn in tmp_path.rglob(shown.name):
                shutil.copy(drawn, shown)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_a_pages_links_lead_somewhere(page):
    for link in links(page):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [name(page) for page in PAGES[1:] if f"({name(page)})" not in readme] == []


def test_the_citation_names_this_version():
    assert f"\nversion: {heatpump_tariff.__version__}\n" in (ROOT / "CITATION.cff").read_text(
        encoding="utf-8"
    )
