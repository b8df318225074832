"""The site's own additions to the catalog."""

import tomlkit

from pretreat.model.errors import Refused, required
from pretreat.model.parameters import Parameter, words
from pretreat.model.people import Right
from pretreat.model.schema import decoded_text, validated
from pretreat.site.site import Site


def add_analyte(site: Site, name: str, unit: str) -> Parameter:
    """Writes it into the site's parameters.toml."""
    site.require(Right.EDIT_ACCOUNTS)
    catalog = site.packs.parameters
    name = required(name, "the analyte a name")
    if known := catalog.match(name):
        raise Refused(f"'{name}' is in the catalog already, as {known.parameter.name}.")
    identifier = "_".join(words(name.replace("%", "")))
    if not identifier[:1].isalpha() or identifier in catalog:
        identifier = f"own_{identifier}"
    entry = {"id": identifier, "name": name, "unit": unit}
    parameter = validated(Parameter, entry, "The analyte")
    path = site.path / "config" / "parameters.toml"
    with site.database.write() as db:  # which also keeps two people from writing the file at once
        document = tomlkit.parse(decoded_text(path.read_bytes()) if path.exists() else "")
        document.setdefault("parameter", tomlkit.aot()).append(entry)
        path.parent.mkdir(exist_ok=True)
        partial = path.with_suffix(".partial")
        partial.write_text(tomlkit.dumps(document), encoding="utf-8")
        partial.replace(path)
        site.audit(db, "analyte added", identifier, f"{name}, in {unit}")
    site.refresh()
    return parameter
