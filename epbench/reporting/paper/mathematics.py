"""Numbers, formulas and rules as LaTeX sets them."""

import ast
import re
from collections.abc import Sequence
from math import isfinite

from epbench.measuring.metrics import Rule
from epbench.model.costs import COSTS
from epbench.model.metrics import METRICS
from epbench.plugins.sequences import Formula
from epbench.reporting.latex import escape

_GREEK = (
    *("alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "kappa", "lambda", "mu", "nu", "xi"),
    *("rho", "sigma", "tau", "phi", "chi", "psi", "omega"),
)
_SIGNS = {"<": "<", ">": ">", "<=": r"\leq ", ">=": r"\geq "}
_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def number(value: float, digits: int = 4) -> str:
    """For mathematics mode."""
    if isinstance(value, int):
        return f"{value:,}".replace(",", r"\,") if abs(value) > 9999 else str(value)
    if not isfinite(value):
        return r"\infty"
    mantissa, _, power = f"{value:.{digits}g}".partition("e")
    return mantissa if not power else f"{mantissa}\\times 10^{{{int(power)}}}".removeprefix("1\\times ")


def power_of_ten(value: float) -> str:
    """With two digits, so that a column lines up."""
    if not value or not isfinite(value):
        return number(value)
    mantissa, power = f"{value:.1e}".split("e")
    return f"{mantissa}\\times 10^{{{int(power)}}}"


def tolerance(value: float) -> str:
    mantissa, power = f"{value:.12e}".split("e")
    if not 0 < abs(value) < 0.1:
        return number(value, 12)
    return f"{float(mantissa):.12g}\\times 10^{{{int(power)}}}".removeprefix("1\\times ")


def unit_of(cost: str) -> str:
    return COSTS[cost].in_paper or COSTS[cost].title


def prose(text: str) -> str:
    """One of our own messages, with its 1e-06 and its C set as mathematics."""
    text = re.sub(r"(?<![\w.])\d(\.\d+)?e[-+]\d+\b", lambda m: f"${tolerance(float(m[0]))}$", escape(text))
    return re.sub(r"\b(onto|from) C\b", r"\1 $C$", text)


def description(text: str) -> str:
    """The first line of a family's docstring, whose lone letters are its parameters."""
    return re.sub(r"(?<!\S)([Nnm])(?= )", r"$\1$", escape(text.replace("`", "").rstrip("."))).replace("L$^2$", "$L^2$")


def symbol(name: str, subscript: str = "") -> str:
    """A parameter's name: alpha, c1 and n are mathematics, and words stay words."""
    match = re.fullmatch(r"([A-Za-z]+?)_?(\d*)", {"lam": "lambda"}.get(name, name))
    if not match or not (len(match[1]) == 1 or match[1] in _GREEK):
        return escape(name)
    index = ",".join(filter(None, [match[2], subscript]))
    return "$" + "\\" * (len(match[1]) > 1) + match[1] + f"_{{{index}}}" * bool(index) + "$"


def value(item: object) -> str:
    if isinstance(item, Formula):
        return f"${_formula(item.tree)[0]}$"
    if isinstance(item, int | float) and not isinstance(item, bool):
        return f"${number(item)}$"
    return escape(str(item).lower() if item is None or isinstance(item, bool) else str(item))


def setting(name: str, values: Sequence[object]) -> str:
    texts = ", ".join(map(value, values))
    sign, texts = ("=", texts) if len(values) == 1 else (r"\in", rf"$\{{${texts}$\}}$")
    return re.sub(r"(?<!\\)\$\$", "", f"{symbol(name)}${{}}{sign}{{}}${texts}")


def metric(name: str) -> str:
    return f"${METRICS[name].latex}$" if name in METRICS else escape(name.upper() if len(name) <= 4 else name)


def rule(text: str) -> str:
    found = Rule.parse(text)
    return f"{metric(found.metric)}${{}}{_SIGNS[found.sign]}{tolerance(found.bound)}$".replace("$${}", "")


def _formula(node: ast.expr) -> tuple[str, int]:
    """The text, and how tightly it binds."""

    def part(child: ast.expr, least: int) -> str:
        text, binding = _formula(child)
        return text if binding >= least else f"({text})"

    match node:
        case ast.Constant(value=int() | float() as constant):
            return (text := number(constant, 15)), _PRODUCT if "^" in text else _ATOM
        case ast.UnaryOp():
            return "-" * isinstance(node.op, ast.USub) + part(node.operand, _PRODUCT), _SUM
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            sign = "+" if isinstance(node.op, ast.Add) else "-"
            return part(node.left, _SUM) + sign + part(node.right, _PRODUCT), _SUM
        case ast.BinOp(op=ast.Mult()):
            left, right = part(node.left, _PRODUCT), part(node.right, _POWER)
            left = f"({left})" if isinstance(node.left, ast.BinOp) and isinstance(node.left.op, ast.Div) else left
            return left + r"\cdot" * right[0].isdigit() + f" {right}", _PRODUCT
        case ast.BinOp(op=ast.Div()):
            return f"{part(node.left, _PRODUCT)}/{part(node.right, _POWER)}", _PRODUCT
        case ast.BinOp():
            return f"{part(node.left, _ATOM)}^{{{_formula(node.right)[0]}}}", _POWER
        case ast.Call(func=ast.Name(id=name)):
            inner = ", ".join(_formula(argument)[0] for argument in node.args)
            forms = {"sqrt": rf"\sqrt{{{inner}}}", "abs": f"|{inner}|"}
            return forms.get(name, rf"\{name}({inner})"), _ATOM
    return ast.unparse(node).replace("pi", r"\pi "), _ATOM
