"""The examples in the manual work, in order, as a reader would run them."""

import contextlib
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
from os import environ, pathsep
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)")
PLAIN_COMMAND = re.compile(r"owt-bt [^|&;<>$*\\]*")
FILE_NAME = re.compile(r"# ([\w./-]+\.\w+)\n")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def shell(commands):
    path = sysconfig.get_path("scripts") + pathsep + environ["PATH"]
    done = subprocess.run(
        ["bash", "-ec", commands], env=environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, f"{commands}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def run_block(commands, cli):
    """What a block prints. Plain commands run in this process, which saves starting Python."""
    lines = commands.splitlines()
    if not all(PLAIN_COMMAND.fullmatch(line) or line.startswith("echo ") for line in lines):
        return shell(commands)
    return "".join(
        shell(line) if line.startswith("echo ") else run_line(line, cli) for line in lines
    )


def run_line(line, cli):
    done = cli(*shlex.split(line, comments=True)[1:])
    assert done.code == 0, f"{line}\n{done.out}\n{done.err}"
    return done.out


def words(text):
    return text.replace("─", " ").split()


@pytest.mark.skipif(sys.platform == "win32", reason="the examples are for a POSIX shell")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if {"sh", "python"} & {language for language, _ in blocks(page)}],
    ids=name_of,
)
def test_examples_run(page, tmp_path, cli):
    for folder in ("configs", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    script, printed = [], ""
    with contextlib.chdir(tmp_path):
        for language, text in blocks(page):
            if named := FILE_NAME.match(text):
                Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
                Path(named[1]).write_text(text[named.end() :], encoding="utf-8")
            elif language == "sh":
                printed += run_block(text, cli)
            elif language == "python":
                script.append(text)
        if script:
            Path("page_script.py").write_text("\n".join(script), encoding="utf-8")
            printed += shell(f"{shlex.quote(sys.executable)} page_script.py")
    if page.parent == ROOT / "docs" / "guides":
        shown = "".join(text for language, text in blocks(page) if language == "text")
        printed = " ".join(words(printed))
        assert [line for line in shown.splitlines() if " ".join(words(line)) not in printed] == []


def test_the_readme_shows_what_the_demo_prints(cli):
    shown = next(text for language, text in blocks(ROOT / "README.md") if language == "text")
    assert words(cli("demo").out)[: len(words(shown))] == words(shown)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in LINK.findall(prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            slugs = [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
            assert anchor in slugs


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_blank_line_comes_before_each_table(page):
    """Without one, the site shows the table as running text."""
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    assert re.findall(r"^([^|\n].*)\n\|", prose, re.MULTILINE) == []


def test_every_page_is_listed_in_the_readme_or_an_index():
    lists = [page for page in PAGES if page.name in ("README.md", "index.md")]
    listed = {
        (page.parent / target).resolve()
        for page in lists
        for target, _ in LINK.findall(page.read_text(encoding="utf-8"))
    }
    assert [name_of(page) for page in PAGES[1:] if page.resolve() not in listed] == []


@pytest.mark.parametrize("name", ["config.md", "cli.md", "api.md"])
def test_a_generated_page_is_up_to_date(name, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs")
    script = runpy.run_path(str(ROOT / "docs" / "write_reference.py"))
    written = (script["FOLDER"] / name).read_text(encoding="utf-8")
    assert written == script["WRITERS"][name](), "Run `python docs/write_reference.py`."
