"""A charge that an ordinance gives as a formula. It is parsed as Python is, but only arithmetic is ever worked out."""

import ast
import math
import operator
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Protocol

from pretreat.model.errors import suggestion

LONGEST = 1000
DEEPEST = 30
LARGEST_NUMBER = 10**15
NAMES = ("gallons", "days", "peak_gpm", "annual_gallons")
_ARITHMETIC = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}
_COMPARISONS = {
    ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge, ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}  # fmt: skip
_MATHEMATICS: dict[str, Callable[..., Any]] = {"min": min, "max": max, "floor": math.floor, "ceil": math.ceil}
_FUNCTIONS = (*_MATHEMATICS, "pounds", "known", "line", "figure")
_ALLOWED = (
    ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.Load, ast.USub, ast.UAdd, ast.Not, ast.And, ast.Or,
    *_ARITHMETIC, *_COMPARISONS,
)  # fmt: skip


class Values(Protocol):
    """Where a formula's values come from. Each is asked for only if the result depends on it."""

    def of(self, name: str) -> Fraction: ...
    def known(self, parameter: str) -> bool: ...
    def pounds(self, mg_per_l: Fraction) -> tuple[Fraction, str]: ...
    def line(self, code: str) -> Fraction: ...
    def figure(self, name: str) -> Fraction: ...
    def shown(self, value: Fraction) -> str: ...


@dataclass(frozen=True)
class Formula:
    text: str
    tree: ast.expr = field(compare=False, repr=False)

    @staticmethod
    def parse(text: object, pollutants: Collection[str] | None = None) -> "Formula":
        """With no `pollutants`, any name passes for one."""
        if not isinstance(text, str) or len(text) > LONGEST:
            raise ValueError(f'a formula is text in quotes, of at most {LONGEST:,} characters: "gallons / 1000 * 0.05"')
        plain = " ".join(text.split())
        if grouped := re.search(r"(?<![\w.])[1-9]\d{0,2},\d{3}(?!\d)", plain):  # in max(), it would pass for two
            raise ValueError(f"write {grouped[0]} without its comma, or with a space after it if it is two numbers")
        try:
            tree = ast.parse(plain, mode="eval").body
        except (SyntaxError, RecursionError, MemoryError, ValueError):
            remedy = "check its brackets, write * for times, and leave out $ and the commas in numbers"
            raise ValueError(f"the formula cannot be read; {remedy}") from None
        _check(tree, pollutants, DEEPEST)
        return Formula(plain, tree)

    @property
    def lines_counted(self) -> Iterator[str]:
        calls = (node for node in ast.walk(self.tree) if isinstance(node, ast.Call))
        return (_word(call) for call in calls if _name(call) == "line")

    def worked_out(self, values: Values) -> tuple[Fraction, str]:
        """Its amount, and itself with its values filled in. Of two alternatives, only the one that was taken shows."""
        amount, filled = _Working(values).of(self.tree)
        return amount, ast.unparse(filled).replace(" * ", " x ")

    def __str__(self) -> str:
        return self.text


def _name(call: ast.Call) -> str:
    return call.func.id if isinstance(call.func, ast.Name) else ""


def _word(call: ast.Call) -> str:
    """What `line`, `figure` or `known` is of, in quotes or not."""
    given = call.args[0]
    return given.id if isinstance(given, ast.Name) else str(getattr(given, "value", ""))


def _check(node: ast.AST, pollutants: Collection[str] | None, depth: int) -> None:
    if not depth:
        raise ValueError(f"the formula is nested more than {DEEPEST} deep; split it into several charges")
    inner = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call):
        inner = _check_call(node, pollutants)
    elif isinstance(node, ast.Name):
        _check_name(node.id, NAMES, pollutants)
    elif isinstance(node, ast.Constant):
        if type(node.value) not in (int, float) or not abs(node.value) < LARGEST_NUMBER:  # type: ignore[arg-type]
            raise ValueError(f"the formula has {node.value!r} where a number should be")
    elif isinstance(node, ast.Tuple):
        raise ValueError("the formula has a comma out of place; write 1,000 as 1000")
    elif not isinstance(node, _ALLOWED):
        raise ValueError("a formula may use only + - * /, comparisons, and, or, `a if c else b` and its functions")
    for each in inner:
        _check(each, pollutants, depth - 1)


def _check_name(name: str, others: tuple[str, ...], pollutants: Collection[str] | None) -> None:
    if pollutants is not None and name not in others and name not in pollutants:
        remedy = suggestion(name, [*others, *pollutants]) or f" Use a pollutant's id, or {', '.join(NAMES)}."
        raise ValueError(f"the formula has the name '{name}', which is not known.{remedy}")


def _check_call(call: ast.Call, pollutants: Collection[str] | None) -> list[ast.AST]:
    """Gives the arguments that are formulas themselves."""
    name = _name(call)
    if name not in _FUNCTIONS or call.keywords:
        raise ValueError(f"the formula's functions are {', '.join(_FUNCTIONS)}, and no others")
    takes_several = name in ("min", "max")
    if (len(call.args) < 2) if takes_several else (len(call.args) != 1):
        raise ValueError(f"{name}() takes {'two values or more' if takes_several else 'one value'}")
    if name not in ("known", "line", "figure"):
        return list(call.args)
    if not isinstance(call.args[0], ast.Name | ast.Constant):
        raise ValueError(f"{name}() takes a name, as in known(bod), line('treatment') and figure('property_tax')")
    if name == "known":
        _check_name(_word(call), (), pollutants)
    return []


class _Working:
    def __init__(self, values: Values) -> None:
        self.values = values

    def _filled(self, value: Fraction) -> tuple[Fraction, ast.expr]:
        shown = self.values.shown(value)
        return value, ast.Name(f"({shown})" if value < 0 else shown)

    def of(self, node: ast.expr) -> tuple[Fraction, ast.expr]:
        match node:
            case ast.Constant():
                return self._filled(Fraction(repr(node.value)))
            case ast.Name():
                return self._filled(self.values.of(node.id))
            case ast.UnaryOp():
                value, inner = self.of(node.operand)
                signed = -value if isinstance(node.op, ast.USub) else value
                return Fraction(not value) if isinstance(node.op, ast.Not) else signed, ast.UnaryOp(node.op, inner)
            case ast.BinOp():
                (left, first), (right, second) = self.of(node.left), self.of(node.right)
                return _ARITHMETIC[type(node.op)](left, right), ast.BinOp(first, node.op, second)
            case ast.Compare():
                sides, shown = zip(*map(self.of, [node.left, *node.comparators]), strict=True)
                holds = all(_COMPARISONS[type(op)](a, b) for op, a, b in zip(node.ops, sides, sides[1:], strict=False))
                return Fraction(holds), ast.Compare(shown[0], node.ops, list(shown[1:]))
            case ast.BoolOp():
                return self._either(node)
            case ast.IfExp():
                holds_it, condition = self.of(node.test)
                value, taken = self.of(node.body if holds_it else node.orelse)
                reason = f"as {'' if holds_it else 'it is not so that '}{ast.unparse(condition)}"
                return value, ast.Name(f"[{ast.unparse(taken)}, {reason}]")
        assert isinstance(node, ast.Call)
        return self._call(node)

    def _either(self, node: ast.BoolOp) -> tuple[Fraction, ast.expr]:
        shown = []
        for each in node.values:
            value, filled = self.of(each)
            shown.append(filled)
            if bool(value) == isinstance(node.op, ast.Or):
                break
        return value, ast.BoolOp(node.op, shown)

    def _call(self, call: ast.Call) -> tuple[Fraction, ast.expr]:
        name = _name(call)
        if name == "known":
            return Fraction(self.values.known(_word(call))), ast.Name(f"{_word(call)} is known")
        if name in ("line", "figure"):
            return self._filled((self.values.line if name == "line" else self.values.figure)(_word(call)))
        given, shown = zip(*map(self.of, call.args), strict=True)
        if name == "pounds":
            pounds, factors = self.values.pounds(given[0])
            return pounds, ast.Name(f"({factors} x ({ast.unparse(shown[0])}) mg/L)")
        return Fraction(_MATHEMATICS[name](*given)), ast.Call(call.func, list(shown), [])
