"""Accounts as TOML, or as a spreadsheet with one row for each point; in, and out again."""

import re
import tomllib
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, BinaryIO, get_args, get_origin

import tomlkit

from ingest.files.lists.listing import Listing, read_listing
from ingest.text.values import parse_number
from ingest.text.vocabulary import Meanings, Vocabulary, has_phrase, squashed, vocabulary
from pretreat.documents.csv_text import csv_bytes
from pretreat.model.accounts import Account, Point
from pretreat.model.errors import Refused, suggestion
from pretreat.model.schema import Strict, parse_toml
from pretreat.site.admin.accounts import visible
from pretreat.site.site import Site

_DATES = ("start", "end", "from", "until", "due")
_NUMBERS = ("max_gap_minutes", "occupants", "bedrooms", "contract_charge", "return_percent", "travel_minutes")
_LARGEST_TOML = 64 << 20
# Each column's model and key. A point's id and dates need a prefix to tell them from the account's.
COLUMNS: dict[str, tuple[type[Strict], str]] = {
    key: (Account, key) for key in Account.model_fields if key != "point"
} | {f"point_{key}" if key in Account.model_fields else key: (Point, key) for key in Point.model_fields}


def read_accounts(site: Site, name: str, file: BinaryIO, date_order: str | None = None) -> dict[str, Any]:
    """The file's content, in the shape of the accounts file."""
    head = file.read(1 << 16).replace(b"\0", b"")
    if _is_toml(head):
        file.seek(0)
        return parse_toml(file.read(_LARGEST_TOML), name)
    words = vocabulary(site.packs)
    meanings = Meanings({column: (*words.accounts.get(column, ()), column) for column in COLUMNS})
    listing = read_listing(name, file, meanings, ("id", "name"), date_order)
    problems = [
        f"column '{h}': unknown.{suggestion(h, COLUMNS) or ' Remove it.'}" for h in listing.headers if h not in COLUMNS
    ]
    problems += [f"line {problem.line}: {problem.reason}" for problem in listing.outcome.problems()]
    accounts: dict[str, dict[str, Any]] = {}
    stripped_of_zeros = {known.lstrip("0"): known for known in site.roster()}
    for line, row in listing.rows:
        if not row["name"] and has_phrase(row["id"], words.footer_words):
            continue
        if row["id"] not in site.roster():
            row["id"] = stripped_of_zeros.get(row["id"], row["id"])
        account = accounts.setdefault(row["id"], {"point": []})
        problems += [f"line {line}, {problem}" for problem in _add_row(account, row, listing, words)]
    if problems or not accounts:
        raise Refused(f"{name} was not accepted:", problems or ["it has no accounts; add a row for each point"])
    return {"account": list(accounts.values())}


def _is_toml(head: bytes) -> bool:
    """A spreadsheet's export may also begin with comments, or with `sep=`."""
    if head.startswith((b"PK", b"\xd0\xcf")):
        return False
    lines = [line.strip(b" \t\xef\xbb\xbf\xff\xfe") for line in head.splitlines()]
    content = [line for line in lines if line and not line.startswith((b"#", b"sep="))]
    has_accounts = any(re.match(rb"\[\[? *account", line) for line in content)
    return has_accounts or (bool(re.match(rb"\w+ *=", content[0])) if content else any(lines))


def _add_row(account: dict[str, Any], row: dict[str, str], listing: Listing, words: Vocabulary) -> list[str]:
    """Adds the row's point, and what it says of the account. Gives its problems."""
    point: dict[str, Any] = {}
    problems = []
    for column, text in ((column, text) for column, text in row.items() if text and column in COLUMNS):
        model, key = COLUMNS[column]
        try:
            value = _value(listing, words, model, key, text)
        except (ValueError, RecursionError) as error:
            problems.append(f"{column}: {error}")
            continue
        if (point if model is Point else account).setdefault(key, value) != value:
            problems.append(f"{column}: '{text}' differs from an earlier row of account {row['id']}")
    if point:
        account["point"].append(point)
    return problems


def _value(listing: Listing, words: Vocabulary, model: type[Strict], key: str, text: str) -> Any:
    kind = model.model_fields[key].annotation
    if key in _DATES:
        return listing.stamp(text).day
    if kind is bool:
        if (reply := words.replies.of(text)) not in ("yes", "no"):
            raise ValueError(f"'{text}' must be yes or no")
        return reply == "yes"
    if get_origin(kind) is dict:
        return tomllib.loads(f"cell = {text if text.startswith('{') else f'{{{text}}}'}", parse_float=Decimal)["cell"]
    if get_origin(kind) is tuple:
        nested = isinstance(inner := get_args(kind)[0], type) and issubclass(inner, Strict)
        if nested or text.startswith("["):
            return tomllib.loads(f"cell = {text if text.startswith('[') else f'[{text}]'}", parse_float=Decimal)["cell"]
        return [part.strip() for part in re.split(r"[;\n]" if key == "aliases" else r"[;,\s]", text) if part.strip()]
    if key in ("kind", "billing_unit"):
        return squashed(text)
    if key in _NUMBERS:
        text = text.removesuffix("%").strip()
        return (
            f"{parse_number(text.lstrip('$'), listing.mark([key])):.15g}"
            if re.search("[, eE]", text)
            else text.lstrip("$")
        )
    return text


def _with_dates(value: Any, key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: _with_dates(inner, name) for name, inner in value.items()}
    if isinstance(value, list):
        return [_with_dates(inner) for inner in value]
    return tomlkit.date(value) if key in _DATES else value


def as_toml(accounts: Iterable[Account]) -> str:
    return tomlkit.dumps({"account": [_with_dates(account.document()) for account in accounts]})


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        (table := tomlkit.inline_table()).update(value)
        return table.as_string()
    if not isinstance(value, list):
        return f"'{value}" if str(value).startswith("'") else str(value)  # the reader drops one leading apostrophe
    if all(isinstance(each, str) and not re.search(r"[;\n]|^[\[']", each) for each in value):
        return "; ".join(value)
    array = tomlkit.array()
    array.extend(_with_dates(value))
    return array.as_string()


def as_rows(accounts: Iterable[Account]) -> tuple[list[str], list[dict[str, str]]]:
    """The columns that are in use, and a row for each point."""
    rows = []
    for account in accounts:
        document: dict[str, Any] = account.document()
        for point in document.get("point") or [{}]:
            found = {
                column: (point if model is Point else document).get(key) for column, (model, key) in COLUMNS.items()
            }
            rows.append({column: _cell(value) for column, value in found.items() if value is not None})
    return [column for column in COLUMNS if column in ("id", "name") or any(column in row for row in rows)], rows


def export_accounts(site: Site, suffix: str) -> bytes:
    """As they stand today, so that applying the file again brings no later change forward."""
    current = [terms.as_of(site.today) for terms in visible(site)]
    columns, rows = as_rows(current)
    if suffix == ".xlsx":
        from pretreat.documents.workbook import workbook_bytes

        return workbook_bytes(
            {"Accounts": (columns, [[row.get(column) for column in columns] for row in rows])}, "Accounts"
        )
    if suffix not in (".toml", ".csv"):
        raise Refused("The file's name must end in .toml, .csv or .xlsx.")
    return as_toml(current).encode() if suffix == ".toml" else csv_bytes(columns, rows)
