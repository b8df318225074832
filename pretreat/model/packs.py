"""Loads the shipped packs and a site's own, and checks each against its schema."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Generic

from pretreat.model.errors import Refused, unknown
from pretreat.model.limits import Bound, LimitPack, Narrative
from pretreat.model.parameters import Catalog, ParameterFile
from pretreat.model.program import (
    Bottle,
    Bottles,
    Checklist,
    ClockRule,
    ClockRules,
    RecordKind,
    RecordKinds,
    ResponsePlan,
    Standards,
)
from pretreat.model.schedules import Fees, LatePayment, Reporting, Surcharge
from pretreat.model.schema import M, read_toml, validated
from pretreat.model.tariffs import Tariff

_PACKAGE = Path(__file__).parent.parent
# Inside the package in a wheel, beside it in a checkout.
SHIPPED = _PACKAGE / "config" if (_PACKAGE / "config").is_dir() else _PACKAGE.parent / "config"


_READ_WHEN_NEEDED = (
    "parameters",
    "standards",
    "own_standards",
    "record_kinds",
    "clocks",
    "response_plan",
    "bottles",
    "checklist",
    "fingerprint",
    "fingerprint_but_for_limits",
    "price_fingerprint",
)


class PackFolder(Mapping[str, M], Generic[M]):
    """The packs of one kind, by file name. Each is read when it is first needed."""

    def __init__(self, packs: "Packs", name: str, model: type[M], noun: str) -> None:
        self._packs = packs
        self.model = model
        self.noun = noun
        self.paths = {path.stem: path for root in packs.roots for path in sorted((root / name).glob("*.toml"))}
        self._loaded: dict[str, M] = {}
        # The site's own that have a mistake. They are left out of any listing.
        self.broken: dict[str, Refused] = {}

    def __getitem__(self, name: str) -> M:
        if name not in self._loaded:
            if name in self.broken:
                raise self.broken[name]
            if name not in self.paths:
                raise Refused(unknown(self.noun, name, self.paths))
            self._loaded[name] = self._packs.read(self.model, self.paths[name])
        return self._loaded[name]

    def own(self) -> list[M]:
        return [self[name] for name in self if not self.paths[name].is_relative_to(SHIPPED)]

    def propose(self, name: str, pack: M) -> None:
        """Puts a pack in the place of another, in memory only."""
        self._loaded[name] = pack

    def __contains__(self, name: object) -> bool:
        return name in self.paths

    def __iter__(self) -> Iterator[str]:
        return (name for name in self.paths if name not in self.broken)

    def __len__(self) -> int:
        return len(self.paths) - len(self.broken)


class Packs:
    """Everything under `config/`. A site's file takes the place of a shipped one with the same name or id."""

    def __init__(self, own: Sequence[Path] = ()) -> None:
        self.roots = [SHIPPED, *own]
        self.limits = PackFolder(self, "limits", LimitPack, "limit pack")
        self.tariffs = PackFolder(self, "tariffs", Tariff, "tariff")
        self.surcharges = PackFolder(self, "surcharges", Surcharge, "surcharge schedule")
        self.reporting = PackFolder(self, "reporting", Reporting, "reporting rule")
        self.late_payment = PackFolder(self, "late-payment", LatePayment, "late-payment schedule")
        self.fees = PackFolder(self, "fees", Fees, "list of fees")
        self._bounds: dict[object, tuple[LimitPack, list[Bound]]] = {}
        self.folders: dict[str, PackFolder[Any]] = {k: v for k, v in vars(self).items() if isinstance(v, PackFolder)}

    def bounds(self, pack: str, parameter: str, options: tuple[str, ...]) -> list[Bound]:
        """A limit pack's, which every point that names it shares."""
        limits = self.limits[pack]
        known = self._bounds.get(key := (pack, parameter, options))
        if known is None or known[0] is not limits:  # another may have been proposed
            known = self._bounds[key] = limits, limits.bounds(self.parameters[parameter], options)
        return known[1]

    def files(self, name: str) -> list[Path]:
        """The shipped file of this name, then the site's."""
        return [root / name for root in self.roots if (root / name).is_file()]

    def read(self, model: type[M], path: Path) -> M:
        return validated(model, read_toml(path), str(path), self.names, path)

    @cached_property
    def names(self) -> dict[str, Any]:
        """What a pack or an account may refer to."""
        return {"parameters": self.parameters, **self.folders}

    @cached_property
    def parameters(self) -> Catalog:
        paths = [SHIPPED / "analytes.toml", *self.files("parameters.toml")]
        analytes, *routine = (validated(ParameterFile, read_toml(path), str(path), source=path) for path in paths)
        return Catalog(routine, analytes.parameter)

    @cached_property
    def standards(self) -> Standards:
        merged: dict[str, Any] = {}
        for path in self.files("standards.toml"):
            for key, value in read_toml(path).items():
                merged[key] = merged.get(key, {}) | value if isinstance(value, dict) else value
        return validated(Standards, merged, str(path))

    @cached_property
    def own_standards(self) -> dict[str, Any]:
        """What the site's own standards.toml states."""
        return {key: value for path in self.files("standards.toml")[1:] for key, value in read_toml(path).items()}

    @cached_property
    def record_kinds(self) -> dict[str, RecordKind]:
        return {kind.id: kind for path in self.files("records.toml") for kind in self.read(RecordKinds, path).kind}

    @cached_property
    def clocks(self) -> dict[str, ClockRule]:
        return {clock.id: clock for path in self.files("clocks.toml") for clock in self.read(ClockRules, path).clock}

    @cached_property
    def response_plan(self) -> ResponsePlan:
        return self.read(ResponsePlan, self.files("response-plan.toml")[-1])

    @cached_property
    def bottles(self) -> dict[str, Bottle]:
        return {each.id: each for path in self.files("bottles.toml") for each in self.read(Bottles, path).bottle}

    @cached_property
    def checklist(self) -> tuple[str, ...]:
        return self.read(Checklist, self.files("checklist.toml")[-1]).items

    @cached_property
    def narratives(self) -> dict[str, Narrative]:
        return {clause.clause: clause for pack in self.limits.values() for clause in pack.narrative}

    def check_own(self, in_use: Callable[[str], bool] = lambda _: True) -> None:
        """Refuses, with every problem, if a pack of the site's that is in use is wrong. A draft is only set aside."""
        for folder in self.folders.values():
            for name in (name for name, path in folder.paths.items() if not path.is_relative_to(SHIPPED)):
                try:
                    folder[name]
                except Refused as refusal:
                    folder.broken[name] = refusal
        if problems := self.mistakes(in_use):
            raise Refused("The site's packs were not accepted:", problems)
        # All is read now, so that a later edit cannot reach packs that are in force.
        if any(next(root.rglob("*.toml"), None) for root in self.roots[1:]):
            for name in _READ_WHEN_NEEDED:
                getattr(self, name)

    def mistakes(self, which: Callable[[str], bool] = lambda _: True) -> list[str]:
        return [
            problem
            for folder in self.folders.values()
            for name, refusal in folder.broken.items()
            if which(name)
            for problem in [f"{folder.paths[name]}: {line}" for line in refusal.problems] or [str(refusal)]
        ]

    @cached_property
    def fingerprint(self) -> str:
        """Changes whenever a file that findings rest on does."""
        return _digest([*self.limits.paths.values(), *self._beside_the_limits])

    @cached_property
    def fingerprint_but_for_limits(self) -> str:
        return _digest(self._beside_the_limits)

    @property
    def _beside_the_limits(self) -> list[Path]:
        catalog = [SHIPPED / "analytes.toml", *self.files("parameters.toml")]
        return [*self.reporting.paths.values(), *catalog, *self.files("standards.toml")]

    @cached_property
    def price_fingerprint(self) -> str:
        return _digest([*self.tariffs.paths.values(), *self.surcharges.paths.values()])


def _digest(paths: list[Path]) -> str:
    return hashlib.sha256(b"".join(path.name.encode() + path.read_bytes() for path in paths)).hexdigest()
