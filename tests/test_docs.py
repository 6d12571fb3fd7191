"""Every `sh` and `python` block of the README and the docs runs, page by page, in a new folder.

A `text` block quotes what the block before it printed, and so does a comment after a `print`.
In a quote, `…` stands for anything, and spacing is free. Give a file its own language, as `csv`.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SLOW = {"experiments.md", "futures.md", "own-ideas.md", "replanning.md", "tutorial.md"}
BLOCK = re.compile(r"^```(sh|python|console|text)\n(.*?)^```", re.MULTILINE | re.DOTALL)


class Example(NamedTuple):
    language: str
    code: str
    quotes: list[str]


def examples(text):
    """The blocks that run. A `console` block does not, so its output goes unchecked."""
    found = []
    for language, code in BLOCK.findall(text):
        if language == "text":
            assert found, (
                f"This is the output of no block. If it is a file, say which kind:\n{code}"
            )
            found[-1].quotes.append(code)
        else:
            found.append(Example(language, code, re.findall(r"^ *print\(.*\)  # (.*)", code, re.M)))
    return [example for example in found if example.language != "console"]


def programs(text):
    """A Python block that imports neither atfm_sim nor pandas goes on from the one before."""
    found = []
    for example in examples(text):
        goes_on = example.language == "python" and not re.search(
            "^import (atfm_sim|pandas|duckdb)", example.code, re.M
        )
        if goes_on and found and found[-1][0].language == "python":
            found[-1].append(example)
        else:
            found.append([example])
    return found


def outputs(program, folder):
    """Run a program, and return what each of its blocks printed."""
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    env |= {"MPLBACKEND": "agg", "PYTHONUNBUFFERED": "1", "PYTHONUTF8": "1"}
    command = ("bash", "-e", "-c") if program[0].language == "sh" else (sys.executable, "-c")
    code = "print(end='\\0')\n".join(example.code for example in program)
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    done = subprocess.run([*command, code], cwd=folder, env=env, **streams)
    assert done.returncode == 0, f"{code}\n{done.stdout}"
    return done.stdout.split("\0")


def is_quoted(quote, output):
    """Whole words must match, or 960 would pass for 9600."""
    parts = (r"\s+".join(map(re.escape, part.split())) for part in quote.split("…"))
    return bool(re.search(rf"(?<!\S){'.*?'.join(parts)}(?!\S)", output, re.DOTALL))


def stale_quotes(text, folder):
    return [
        f"The page quotes:\n{quote}\nbut this:\n{example.code}\nprinted:\n{output}"
        for program in programs(text)
        for example, output in zip(program, outputs(program, folder), strict=True)
        for quote in example.quotes
        if not is_quoted(quote, output)
    ]


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] if page.name in SLOW else [])
        for page in PAGES
        if examples(page.read_text("utf-8"))
    ],
)
def test_the_examples_run_and_print_what_is_quoted(page, tmp_path):
    if stale := stale_quotes(page.read_text("utf-8"), tmp_path):
        pytest.fail("\n".join(stale), pytrace=False)


@pytest.mark.parametrize(
    ("comment", "quote", "stale"),
    [
        ("960", "costs\n960 in all", 0),
        ("960", "It … all", 0),
        ("96", "It costs 96", 2),
        ("960", "all … It", 1),
        ("960", "Earlier", 1),
    ],
)
def test_a_stale_quote_is_found(comment, quote, stale, tmp_path):
    blocks = ("python\nprint('Earlier')", f"python\nprint('It costs 960 in all')  # {comment}")
    page = "".join(f"```{block}\n```\n" for block in (*blocks, f"text\n{quote}"))
    found = stale_quotes(page, tmp_path)
    assert len(found) == stale and all("printed:\nIt costs 960 in all" in text for text in found)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in {
                re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
            }, link
