"""Writes the test problems and their Jacobians in C and in Rust for the peers, from the model files."""

import re
from dataclasses import dataclass
from typing import Any

import sympy

from paths import ROOT


@dataclass
class Model:
    name: str
    end: float
    start: list[float]
    rates: Any

    @property
    def state(self) -> Any:
        return sympy.Matrix(sympy.symbols(f"y1:{len(self.start) + 1}"))


def read(name: str, end: float) -> Model:
    known: dict[str, Any] = {}
    rates, start = [], []
    for statement in re.split("[;\n]", re.sub("#.*", "", (ROOT / "tests" / "models" / f"{name}.ode").read_text())):
        left, _, right = (part.strip() for part in statement.partition("="))
        if left.endswith("(0)"):
            start.append(float(right))
        elif left:
            value = sympy.sympify(right.replace("^1.5", "^(3/2)"), locals=known)
            if left.endswith("'"):
                rates.append(value)
            else:
                known[left] = value
    return Model(name, end, start, sympy.Matrix(rates))


def text(expression: Any, root: str) -> str:
    """An expression in what C and Rust have in common; powers become products and square roots."""
    if expression.is_Number:
        return f"({float(expression)!r})"
    if expression.is_Symbol:
        return re.sub(r"^([yv])(\d+)$", lambda match: f"{match[1]}[{int(match[2]) - 1}]", str(expression))
    if expression.is_Pow:
        base, halves = text(expression.base, root), int(2 * expression.exp)
        product = " * ".join([base] * (abs(halves) // 2) + [f"{root}({base})"] * (halves % 2))
        return f"({product})" if halves > 0 else f"(1.0 / ({product}))"
    return "(" + (" + " if expression.is_Add else " * ").join(text(term, root) for term in expression.args) + ")"


def body(values: Any, declare: str, root: str) -> str:
    shared, results = sympy.cse(list(values))
    lines = [f"{declare} {name} = {text(value, root)};" for name, value in shared]
    return "{\n" + "\n".join(lines + [f"out[{k}] = {text(value, root)};" for k, value in enumerate(results)]) + "\n}\n"


def c_header(models: list[Model]) -> str:
    code, table = "", ""
    for model in models:
        name = model.name
        code += f"static const double {name}_start[] = {{{', '.join(map(repr, model.start))}}};\n"
        code += f"static void {name}_f(const double *y, double *out) " + body(model.rates, "double", "sqrt")
        code += f"static void {name}_j(const double *y, double *out) " + body(
            model.rates.jacobian(model.state).T, "double", "sqrt"
        )
        table += f'{{"{name}", {len(model.start)}, {name}_start, {model.end!r}, {name}_f, {name}_j}},\n'
    return f"{code}static struct problem problems[] = {{{table}{{0}}}};\n"


def rust_table(models: list[Model], stiff: list[str]) -> str:
    entries = ""
    for model in models:
        direction = sympy.Matrix(sympy.symbols(f"v1:{len(model.start) + 1}"))
        product = model.rates.jacobian(model.state) * direction if model.name in stiff else []
        entries += f'Problem {{ name: "{model.name}", start: &{model.start}, end: {model.end!r}, '
        entries += f"derivative: |y, out| {body(model.rates, 'let', 'f64::sqrt')}, jacobian_times: |y, v, out| {body(product, 'let', 'f64::sqrt')} }},\n"
    return f"#[allow(unused)]\nconst PROBLEMS: &[Problem] = &[{entries}];\n"
