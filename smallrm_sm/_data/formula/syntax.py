"""The text of one factor of a formula, and the splitting of text outside its brackets."""

from __future__ import annotations

import ast
import functools
import re
from dataclasses import dataclass

import patsy

from ...exceptions import DataError

STRING = re.compile(r"""('{3}|"{3}|'(?!'')|"(?!""))(?:(?!\1)[^\\]|\\.)*\1""", re.DOTALL)
_STRUCTURE = 'Leave it out, name the columns in groups= and time=, and call fit(cov="{}").'
#: What to write for the functions of R's formulas.
R_FUNCTIONS = {
    **{
        name: f"Write np.{name}(...), after import numpy as np."
        for name in ("log", "log2", "log10", "log1p", "exp", "sqrt", "sin", "cos")
    },
    **dict.fromkeys(("factor", "ordered"), "Write C(...)."),
    "relevel": 'Write C(x, Treatment("control")).',
    "ns": "Write cr(x, df=3) for a natural spline.",
    "poly": "Write x + I(x**2), or C(x, Poly).",
    "scale": "Write standardize(x), or center(x).",
    "offset": "Subtract it from the response: I(y - x) ~ ...",
    "rank": "Here it can only be the whole response. For another use, write x.rank().",
    "Error": "Leave it out, and name the subject in groups=.",
    **{name: _STRUCTURE.format(name) for name in ("cs", "csh", "ar1", "toep", "toeph")},
    **{
        theirs: _STRUCTURE.format(ours)
        for theirs, ours in {"us": "un", "ar1h": "arh1", "adh": "ante1", "sp_exp": "exp"}.items()
    },
}


@dataclass(frozen=True)
class Expression:
    """One factor of a formula, and the names in it that are not called."""

    code: str
    names: tuple[str, ...]
    column: str | None  # if it is just one column, bare or in C()
    coded: bool  # wrapped in C()
    operands: tuple[str, ...]  # the names that it does arithmetic on, or gives to a function


def quoted(node: ast.AST) -> str | None:
    """The name in Q("the name")."""
    match node:
        case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=str(name))], keywords=[]):
            return name
    return None


def tree_of(code: str) -> ast.expr:
    if code.isidentifier():  # a column may be called "yield"
        return ast.Name(code, ast.Load())
    try:
        return ast.parse(code.strip(), mode="eval").body
    except (SyntaxError, ValueError):
        hint = 'Write a column name with spaces or symbols as Q("the name").'
        if code.startswith("as.factor"):
            hint = R_FUNCTIONS["factor"]
        raise DataError(f"{code!r} in the formula is not valid. {hint}") from None


def local_names(tree: ast.AST) -> set[str]:
    """The names that a lambda or a comprehension binds."""
    nodes = list(ast.walk(tree))
    stored = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    return stored | {n.arg for n in nodes if isinstance(n, ast.arg)}


def _check_power(code: str, nodes: list[ast.AST]) -> None:
    for node in nodes:
        match node:
            case ast.BinOp(op=ast.BitXor(), right=ast.Constant() | ast.UnaryOp() | ast.BinOp()):
                meant = code.replace("^", "**")
                meant = f"I({meant})" if node is nodes[0] else meant
                raise DataError(f"In {code}, ^ is Python's exclusive or. A power is {meant}.")


def _operands(node: ast.AST) -> list[ast.expr]:
    match node:
        case ast.BinOp(left=left, right=right):
            return [left, right]
        case ast.UnaryOp(operand=operand):
            return [operand]
        case ast.Call(func=ast.Name(id="C")):
            return []
        case ast.Call(args=args):
            return args
    return []


def _name(node: ast.AST) -> str | None:
    return node.id if isinstance(node, ast.Name) else quoted(node)


@functools.lru_cache(maxsize=512)
def expression(code: str) -> Expression:
    tree = tree_of(code)
    nodes = list(ast.walk(tree))
    _check_power(code, nodes)
    called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    names = []
    for node in nodes:
        if isinstance(node, ast.Name) and id(node) not in called:
            names.append(node.id)
        elif name := quoted(node):
            names.append(name)
    core, coded = tree, False
    match tree:
        case ast.Call(func=ast.Name(id="C"), args=[first, *_]):
            core, coded = first, True
    local = local_names(tree)
    read = tuple(dict.fromkeys(name for name in names if name not in local))
    operands = {_name(operand) for node in nodes for operand in _operands(node)}
    return Expression(code, read, _name(core), coded, tuple(n for n in read if n in operands))


def called_names(code: str) -> list[str]:
    """The functions that an expression calls by a bare name."""
    tree = tree_of(code)
    called = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
    return [f.id for f in called if isinstance(f, ast.Name) and f.id not in local_names(tree)]


def expressions(termlist: list[patsy.Term]) -> list[Expression]:
    codes = dict.fromkeys(f.code for term in termlist for f in term.factors)
    return [expression(code) for code in codes]


def top_level(text: str) -> str:
    """The text with all that is inside quotes or brackets blanked, at the same length."""
    out, depth = [], 0
    for character in STRING.sub(lambda match: "_" * len(match.group()), text):
        depth -= character in ")]}"
        out.append("_" if depth > 0 else character)
        depth += character in "([{"
    return "".join(out)


def split(text: str, mark: str) -> list[str]:
    """Split at the marks that are outside quotes and brackets."""
    cuts = [j for j, character in enumerate(top_level(text)) if character == mark]
    return [text[a + 1 : b].strip() for a, b in zip([-1, *cuts], [*cuts, len(text)], strict=True)]
