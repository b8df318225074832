"""The manual's examples work.

A block with a `title` is saved as that file, a `sh` block is run, and an `output` block must be in what was printed.
"""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
import typer.main

from pretreat.cli.main import application
from pretreat.model.settings import Settings
from tests.rig import MOSQUITTO

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r'^```(\w+)(?: title="(.+)")?\n((?s:.*?))^```', page.read_text(encoding="utf-8"), re.MULTILINE)


@pytest.mark.parametrize("name", ["clerk", "inspector", "self-monitoring", "packs", "reference", "operator"])
def test_the_examples_that_carry_on_from_getting_started(name, tmp_path, monkeypatch, run):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for kind, title, text in blocks(ROOT / "docs/getting-started.md") + blocks(ROOT / f"docs/{name}.md"):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(text, encoding="utf-8")
        elif kind == "sh":
            printed = ""
            for program, *words in map(shlex.split, text.splitlines()):
                if program == "cd":
                    monkeypatch.chdir(*words)
                else:
                    printed += run(None, "--as-of", "2026-06-10", *words).out
        elif kind == "output":
            assert text.strip() in printed
        elif kind == "python":
            exec(text, {})
        elif kind == "toml":
            Settings.model_validate(tomllib.loads(f'timezone = "UTC"\n{text}'))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_and_link_that_a_page_names_exists(page):
    text, root = page.read_text(encoding="utf-8"), typer.main.get_command(application())
    for line in re.findall(r"(?:^|`)pretreat ([a-z-][^`#\n]*)", text, re.MULTILINE):
        command, flags = root, {"--help", "--site", "--as-of"}
        for word in re.sub(r"--(site|as-of) \S+", "", line).split():
            if word.startswith("--"):
                assert word in flags, line
            elif hasattr(command, "commands"):
                command = command.commands[word]
                flags |= {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in linked.read_text(encoding="utf-8").lower().replace(
            "-", " "
        )


def test_mosquitto_is_tested_as_the_manual_configures_it():
    assert MOSQUITTO in (ROOT / "docs/operator.md").read_text(encoding="utf-8")
