"""The site's own additions to the catalog."""

from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit

from pretreat.model.errors import Refused, required
from pretreat.model.parameters import Parameter, words
from pretreat.model.people import Right
from pretreat.model.schema import parse_toml, validated
from pretreat.site.admin.editing import as_toml, save_file, text_of
from pretreat.site.site import Site
from pretreat.store import results

_FILE = "parameters.toml"


def _own_text(site: Site) -> str:
    return text_of(site, _FILE) if site.packs.files(_FILE)[1:] else ""


def own_analytes(site: Site) -> list[dict[str, Any]]:
    """In the keys of parameters.toml."""
    return list(parse_toml(_own_text(site).encode(), _FILE).get("parameter", []))


def add_analyte(site: Site, name: str, unit: str) -> Parameter:
    [added] = set_analytes(site, [{"name": required(name, "the analyte a name"), "unit": unit}])
    return added


def set_analytes(site: Site, entries: Sequence[Mapping[str, Any]]) -> list[Parameter]:
    """Adds those with no id, and changes the others. Gives those that were added or changed. None is ever removed."""
    site.require(Right.EDIT_ACCOUNTS)
    own = own_analytes(site)
    places = {entry["id"]: place for place, entry in enumerate(own)}
    document = tomlkit.parse(_own_text(site))
    listed = document.setdefault("parameter", tomlkit.aot())
    changed: dict[str, Parameter] = {}
    for given in (entry for entry in entries if entry not in own):
        entry = {"id": given.get("id") or _new_id(site, given["name"]), **given}
        parameter = validated(Parameter, entry, "The analyte")
        _check(site, parameter)
        if changed.setdefault(parameter.id, parameter) is not parameter:
            raise Refused(f"'{parameter.name}' is listed twice. Keep one.")
        if parameter.id in places:
            listed[places[parameter.id]] = as_toml(entry)
        else:
            listed.append(as_toml(entry))
    if changed:
        told = "; ".join(f"{each.name}, in {each.unit}" for each in changed.values())
        action = "analyte added" if changed.keys().isdisjoint(places) else "analyte changed"
        save_file(site, _FILE, text_of(site, _FILE), tomlkit.dumps(document), action, told)
    return list(changed.values())


def _new_id(site: Site, name: str) -> str:
    identifier = "_".join(words(name.replace("%", "")))
    is_free = identifier[:1].isalpha() and identifier not in site.packs.parameters
    return identifier if is_free else f"own_{identifier}"


def _check(site: Site, parameter: Parameter) -> None:
    """No name may take another analyte's results, and no stored result may change its meaning."""
    catalog = site.packs.parameters
    for name in filter(None, (parameter.name, *parameter.aliases, parameter.cas)):
        if (known := catalog.match(name)) and known.parameter.id != parameter.id:
            raise Refused(f"'{name}' is in the catalog already, as {known.parameter.name}.")
    if (old := catalog.get(parameter.id)) and old.unit != parameter.unit:
        with site.database.read() as db:
            if results.any_of(db, parameter.id):
                raise Refused(f"Results of {old.name} are stored in {old.unit}, so its unit cannot change.")
