"""What has been released keeps working. `interface.txt` lists it, and a line may be added but never taken away."""

import inspect
from pathlib import Path
from typing import get_args

import typer.main
from pydantic import BaseModel

import pretreat
from ingest.files.summary import COUNTS
from pretreat.cli.main import application
from pretreat.documents import outputs
from pretreat.model.accounts import Account
from pretreat.model.findings import KINDS
from pretreat.model.packs import Packs
from pretreat.model.settings import Settings
from tests.released import copy_of_released_site

WITH_JSON = {
    "bill 2026-03": "bill", "flows A --from 2026-03-03 --to 2026-03-03": "flows", "status": "status", "audit": "audit",
    "review 2026-04": "review", "explain finding 1": "explain", "accounts list": "accounts", "users list": "users",
    "devices list": "devices", "riders list": "riders", "profiles list": "profiles", "packs list": "packs",
    "alerts routes list": "routes", "enforce suggest 1": "suggest", "records kinds": "kinds", "entries fees": "fees",
}  # fmt: skip


def commands(command, path="pretreat"):
    yield f"command {path}"
    yield from (
        f"command {path} {flag}"
        for each in command.params
        for flag in (*each.opts, *each.secondary_opts)
        if flag.startswith("--")
    )
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{path} {name}")


def models_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for inner in get_args(annotation) for model in models_in(inner)]


def keys(model, path):
    for name, field in model.model_fields.items():
        yield f"{path}{field.alias or name}"
        for inner in models_in(field.annotation):
            yield from keys(inner, f"{path}{field.alias or name}.")


def fields(value, path):
    for row in value[:1] if isinstance(value, list) else [value]:
        for name, inner in row.items() if isinstance(row, dict) else ():
            yield f"{path}.{name}"
            yield from fields(inner, f"{path}.{name}") if isinstance(inner, list) else ()


def interface(site, run):
    packs = Packs()
    yield from commands(typer.main.get_command(application()))
    yield from (*keys(Settings, "setting "), *keys(Account, "account "))
    for kind, folder in packs.folders.items():
        yield from (*keys(folder.model, f"pack {kind}."), *(f"shipped {kind} {name}" for name in folder))
    yield from (f"parameter {name}" for name in packs.parameters)
    yield from (f"record {kind.id}.{field.id}" for kind in packs.record_kinds.values() for field in kind.fields)
    yield from (f"finding kind {kind}" for kind in KINDS)
    yield from (
        f"json {name.lower()}.{field}"
        for name, found in vars(outputs).items()
        if name.isupper() and isinstance(found, list)
        for field in found
    )
    yield from (f"json import.{name}" for name in COUNTS)
    for words, name in WITH_JSON.items():
        yield from fields(run(site, *words.split(), "--format", "json").json, f"json {name}")
    yield from (f"python {name}" for name in pretreat.__all__)
    functions = [
        pretreat.open_site,
        *(each for name, each in vars(pretreat.OpenSite).items() if not name.startswith("_")),
    ]
    yield from (f"python {each.__name__}({name})" for each in functions for name in inspect.signature(each).parameters)


def test_nothing_released_has_disappeared_and_all_that_is_new_is_listed(tmp_path, run):
    listed = set(Path(__file__).with_name("interface.txt").read_text(encoding="utf-8").splitlines())
    present = set(interface(site := copy_of_released_site(tmp_path), run))
    site.close()
    assert sorted(listed - present) == [], "these were released, and must keep working"
    assert sorted(present - listed) == [], "add these to interface.txt"
