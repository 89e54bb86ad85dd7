"""From the text of a formula to its fixed and random terms. Nothing typed is passed over."""

from __future__ import annotations

import ast
import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass

import patsy
from patsy.desc import Evaluator
from patsy.infix_parser import ParseNode
from patsy.parse_formula import parse_formula

from ...exceptions import DataError
from .syntax import STRING, Expression, expression, expressions, split, top_level, tree_of

_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_PRODUCTS = ("*", ":", "/", "**")
_ONE_RESPONSE = 'The formula needs one response before one "~", as in "y ~ C(time)".'


def _check_characters(text: str) -> None:
    """Refuse what would make Python's tokenizer pass over the rest of the text."""
    bare = STRING.sub("_", text)
    if "#" in bare:
        raise DataError(
            f'{text!r} has a comment. Leave it out, or write a column name as Q("the #name").'
        )
    if "'" in bare or '"' in bare:
        raise DataError(f"{text!r} is not valid: a quotation mark is not closed. Close it.")
    awaited: list[str] = []
    for character in bare:
        if character in _BRACKETS:
            awaited.append(_BRACKETS[character])
        elif character in _BRACKETS.values() and (not awaited or awaited.pop() != character):
            raise DataError(f"{text!r} is not valid: a {character} has no bracket to close.")
    if awaited:
        raise DataError(f"{text!r} is not valid: a bracket is not closed. Add {awaited[-1]}.")


def _read(text: str) -> tuple[ParseNode, patsy.ModelDesc]:
    """patsy's tree of all that was written, and the terms that it comes to."""
    try:
        tree = parse_formula(text.replace("\r", " "))
        return tree, Evaluator().eval(tree, require_evalexpr=False)
    except patsy.PatsyError as error:
        raise DataError(f"The formula is not valid: {error}") from None
    except (AssertionError, IndexError, SyntaxError):  # patsy meets some stray symbols so
        hint = "Join terms with +, * or :, and put arithmetic inside I(...)."
        if "|" in text:
            hint = "A bar belongs in a random term, in brackets, as in + (1 | g)."
        raise DataError(f"{text!r} is not valid: a symbol is out of place. {hint}") from None


def _nodes(tree: ParseNode) -> Iterator[ParseNode]:
    waiting = [tree]
    while waiting:
        node = waiting.pop()
        yield node
        waiting += reversed(node.args)


def _written(tree: ParseNode) -> list[str]:
    """The code of every factor, whether or not it stays in the model."""
    return [node.token.extra for node in _nodes(tree) if node.type == "PYTHON_EXPR"]


def _check_zeros(tree: ParseNode, text: str, has_intercept: bool) -> None:
    """patsy passes over a 0 or a - 1 that is not a term of the whole sum."""
    for node in _nodes(tree):
        if node.type in _PRODUCTS:
            operands = node.args[:1] if node.type == "**" else node.args
        else:
            operands = [arg for arg in node.args[1:] if arg.type != "ZERO"]
        for operand in map(Evaluator().eval, operands):
            empties = node.type in _PRODUCTS and not operand.terms
            if operand.intercept_removed and (has_intercept or empties):
                raise DataError(
                    f"In {text!r}, a 0 or - 1 inside brackets, in a product or after another sign "
                    "does not remove the intercept. To remove it, end the terms with - 1. For "
                    "arithmetic, write I(x - 1)."
                )


def _columns(term: patsy.Term) -> list[str]:
    return sorted(factor.column or factor.code for factor in expressions([term]))


def _check_subtractions(tree: ParseNode, kept: list[patsy.Term]) -> None:
    """A term is removed only under the spelling that added it."""
    for node in _nodes(tree):
        if node.type != "-" or len(node.args) != 2:
            continue
        present, removed = (Evaluator().eval(arg).terms for arg in node.args)
        for term in (term for term in removed if term not in present):
            for other in present:
                if other in kept and _columns(other) == _columns(term):
                    raise DataError(
                        f"- {term.name()} removes nothing, because the formula spells that term "
                        f"{other.name()}. Write - {other.name()}."
                    )


def _check_powers(tree: ParseNode) -> None:
    """To patsy, a power of one term, or its product with itself, is that term again."""
    for node in _nodes(tree):
        if (
            node.type in ("**", "*", ":")
            and len(terms := Evaluator().eval(node.args[0]).terms) == 1
        ):
            base, is_power = terms[0].name(), node.type == "**"
            if is_power or Evaluator().eval(node.args[1]).terms == terms:
                other = node.args[1].token.extra if is_power else base
                raise DataError(
                    f"In a formula, {base}{node.type}{other} is just {base}. A power is "
                    f"I({base}**{other if is_power else 2})."
                )


@dataclass(frozen=True)
class Side:
    """The terms on the right of a "~"."""

    terms: tuple[patsy.Term, ...]
    removed: tuple[Expression, ...]  # the factors that were written, and are in no term


def _side(tree: ParseNode, kept: list[patsy.Term], text: str, allow_or: bool) -> Side:
    """Refuse whatever patsy would pass over on the right of "~".

    With ``allow_or``, a bar between two columns of a term that is kept is Python's logical or.
    """
    used = {factor.code for term in kept for factor in term.factors}
    for code in _written(tree):
        is_or = allow_or and code in used and not code[0].isdigit()
        if "|" in top_level(code) and not is_or:
            raise DataError(
                f"In {text!r}, the bar of {code} is out of place. Add a random term to the formula "
                "on its own, in brackets, as in + (x | g); it cannot be subtracted, multiplied or "
                f"nested. For a logical or, write I({code})."
            )
        expression(code)
    _check_zeros(tree, text, patsy.INTERCEPT in kept)
    _check_subtractions(tree, kept)
    _check_powers(tree)
    removed = tuple(expression(code) for code in _written(tree) if code not in used)
    return Side(tuple(kept), removed)


@functools.lru_cache(maxsize=128)
def side(text: str) -> Side:
    """Read a formula that has no response."""
    _check_characters(text)
    tree, description = _read(text)
    if len(tree.args) > 1:
        raise DataError(f'{text!r} must have nothing before "~".')
    return _side(tree.args[0], description.rhs_termlist, text, allow_or=True)


def right_side(text: str) -> list[patsy.Term]:
    """The terms of a formula that has no response."""
    return list(side(text).terms)


@dataclass(frozen=True)
class RandomSyntax:
    """One of lme4's terms, for one grouping."""

    effects: str
    grouping: tuple[str, ...]  # the columns whose combinations are its levels
    correlated: bool
    with_arguments: tuple[str, ...] = ()  # the parts of the grouping such as C(g, Sum)


def _has_arguments(code: str) -> bool:
    """Whether it is C() with more than its column."""
    tree = tree_of(code)
    return isinstance(tree, ast.Call) and len(tree.args) + len(tree.keywords) > 1


def grouping_columns(text: str) -> list[str]:
    """The columns of a grouping such as "litter:pup" or "litter/pup"."""
    _check_characters(text)
    codes = [code for level in split(text, "/") for code in split(level, ":")]
    names = [expression(code).column if code else None for code in codes]
    if None in names or any(map(_has_arguments, codes)):
        raise DataError(f'{text!r} is not a grouping. Join columns with ":", as in "litter:pup".')
    return [str(name) for name in names]


def _random_terms(inside: str) -> list[RandomSyntax]:
    effects, *second_bar, grouping = split(inside, "|")
    names: list[str] = []
    found = []
    for level in split(grouping, "/"):
        for code in split(level, ":"):
            name = expression(code).column if code else None
            if name is None or not effects or second_bar not in ([], [""]):
                raise DataError(
                    f"({inside}) is not a valid random term. Write effects, a bar and columns, "
                    "as in (1 | g), (x | g), (x || g), (1 | g:h) or (1 | g/h)."
                )
            names.append(name)
        coded = tuple(filter(_has_arguments, split(level, ":")))
        found.append(RandomSyntax(effects, tuple(names), not second_bar, coded))
    return found


@dataclass(frozen=True)
class Parsed:
    response: Expression
    fixed: list[patsy.Term]
    random: list[RandomSyntax]
    removed: tuple[Expression, ...]  # from the fixed part or from a random term


def _not_arithmetic(left: str) -> DataError:
    return DataError(
        f"In a formula, {left!r} is not arithmetic. To analyse that quantity, write "
        f'"I({left}) ~ ...".'
    )


def _without_random_terms(right: str) -> tuple[str, list[RandomSyntax]]:
    """Take out the random terms that are added on their own. Other bars stay, to be refused."""
    random: list[RandomSyntax] = []
    blanked = top_level(right)
    for match in reversed(list(re.finditer(r"(?:^|\+)[\s+]*\((_*)\)(?=\s*($|[-+]))", blanked))):
        inside, before = right[match.start(1) : match.end(1)], right[: match.start()]
        if "|" in top_level(inside) and not before.rstrip().endswith(("-", *_PRODUCTS)):
            random = _random_terms(inside) + random
            right = (before or "1") + right[match.end() :]
    return right, random


@functools.lru_cache(maxsize=128)
def _parse(text: str) -> Parsed:
    _check_characters(text)
    left, *rest = split(text, "~")
    if len(rest) != 1 or not left:
        raise DataError(_ONE_RESPONSE)
    if re.search(r"[-+*/]", top_level(left)):
        raise _not_arithmetic(left)
    right, random = _without_random_terms(rest[0])
    tree, description = _read(f"{left} ~ {right}")
    if tree.args[0].args:
        raise _not_arithmetic(left)
    response = expressions(description.lhs_termlist)
    if len(response) != 1:
        raise DataError(_ONE_RESPONSE)
    fixed = _side(tree.args[1], description.rhs_termlist, text, allow_or=False)
    if not fixed.terms:
        raise DataError('The formula has no terms. Write "y ~ 1" for a common mean.')
    sides = [fixed, *(side(term.effects) for term in random)]
    removed = tuple(factor for found in sides for factor in found.removed)
    return Parsed(response[0], list(fixed.terms), random, removed)


def parse(text: str) -> Parsed:
    if not isinstance(text, str):
        raise DataError('The formula must be text, such as "y ~ C(arm) * C(time)".')
    return _parse(text)
