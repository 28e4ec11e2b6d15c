"""Parse and check expressions. They borrow Python's grammar, but are never run by Python."""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

from pdsgate.labels.specs.source import Section
from pdsgate.model.spec import Expression
from pdsgate.model.wording import suggestion

MAX_EXPRESSION_LENGTH = 1000
MAX_EXPRESSION_DEPTH = 40

TRUTH, INTEGER, REAL, TEXT = "truth", "integer", "real", "text"
_REMEMBERED = 1024  # the checks of a spec repeat the same few parts
_WIDENING = (TRUTH, INTEGER, REAL)
_BITWISE = ast.BitAnd | ast.BitOr | ast.BitXor | ast.LShift | ast.RShift
# Each function's number of arguments (None: two or more), and its result (None: that of its arguments).
_FUNCTIONS: dict[str, tuple[int | None, str | None]] = {
    "abs": (1, None),
    "min": (None, None),
    "max": (None, None),
    "sum": (1, None),
    "count_bits": (1, INTEGER),
    "known": (1, TRUTH),
    "is_fill": (1, TRUTH),
    "only_if": (2, None),
    "pick": (2, None),
    "interpolate": (3, REAL),
    "ymd": (3, INTEGER),
    "yday": (2, INTEGER),
    "days_in_year": (1, INTEGER),
    "day_length": (1, INTEGER),
    "previous": (1, None),
    "at": (2, None),
    "kind_at": (1, TEXT),
    "overlaps": (3, TRUTH),
}
_WHOLE_FILE = ("at", "kind_at", "overlaps")


class Sort(NamedTuple):
    """What an expression gives."""

    kind: str = INTEGER
    items: int | None = None
    looks_back: bool = False  # on earlier rows, so it cannot decide which rows there are
    depth: int = 0  # with that of the derived columns that it names
    meets_fills: bool = False  # it is unknown where a column that it names holds a fill
    guesses: frozenset[str] = frozenset()  # the columns that it names and that are guesses


class _InvalidExpressionError(Exception):
    pass


@dataclass
class Names:
    """What an expression may refer to, and a note of what the expressions so far have needed."""

    tables: dict[str, dict[str, Sort]] = field(default_factory=dict)  # the earlier ones
    borrowed: set[tuple[str, str]] = field(default_factory=set)
    linked: set[str] = field(default_factory=set)
    record: str = ""
    table: str = ""
    own: dict[str, Sort] = field(default_factory=dict)
    stored: set[str] = field(default_factory=set)  # those of its own that are not derived
    outer: Mapping[str, Sort] = field(default_factory=dict)  # of the enclosing rows, and the record

    def within(self, record: str, table: str, outer: Mapping[str, Sort]) -> "Names":
        return replace(self, record=record, table=table, own={}, stored=set(), outer=outer)

    def read(self, text: str, owner: Section, key: str) -> tuple[Expression, Sort]:
        try:
            tree = parse_expression(text)
            return tree, _ExpressionChecker(self).sort(tree)
        except _InvalidExpressionError as error:
            owner.refuse(f"{error} (in {' '.join(text.split())[:80]!r})", key)

    def number(self, text: str, owner: Section, key: str, *, items: bool = False) -> Expression:
        tree, sort = self.read(text, owner, key)
        if sort.kind == TEXT or (sort.items and not items):
            owner.refuse(f"{key} must come to {'numbers' if items else 'one number'}, or true or false", key)
        return tree

    def condition(self, owner: Section, key: str) -> Expression | None:
        """An expression that decides what rows or records there are."""
        if (text := owner.either(key, str, int)) is None:
            return None
        if self.read(str(text), owner, key)[1].looks_back:
            owner.refuse(f"{key} cannot depend on previous(), at() or overlaps()", key)
        return self.number(str(text), owner, key)


@lru_cache(maxsize=_REMEMBERED)
def parse_expression(text: str) -> Expression:
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise _InvalidExpressionError(f"an expression may have {MAX_EXPRESSION_LENGTH} characters at most")
    if not text.isascii() or "\\" in text:
        raise _InvalidExpressionError("an expression must be ASCII, without backslashes")
    try:
        return ast.parse(" ".join(text.strip().splitlines()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise _InvalidExpressionError(
            f"cannot read the expression: {getattr(error, 'msg', 'it is too deep')}"
        ) from None


@lru_cache(maxsize=_REMEMBERED)
def _merged(kind: str | None, *sorts: Sort) -> Sort:
    items = {sort.items for sort in sorts} - {None}
    if len(items) > 1:
        raise _InvalidExpressionError("columns with different numbers of items do not go together")
    kind = kind or max((sort.kind for sort in sorts), key=(*_WIDENING, TEXT).index)
    looks_back = any(sort.looks_back for sort in sorts)
    return Sort(
        kind,
        items.pop() if items else None,
        looks_back,
        max(sort.depth for sort in sorts),
        any(sort.meets_fills for sort in sorts),
        frozenset().union(*(sort.guesses for sort in sorts)),
    )


class _ExpressionChecker:
    def __init__(self, names: Names) -> None:
        self.names, self.depth = names, 0

    def sort(self, node: ast.expr) -> Sort:
        self.depth += 1
        visit = _VISITS.get(type(node))
        if visit is None:
            raise _InvalidExpressionError(f"{ast.unparse(node)} is not part of the spec language")
        sort = visit(self, node) if self.depth <= MAX_EXPRESSION_DEPTH else Sort(depth=self.depth)
        if sort.depth >= MAX_EXPRESSION_DEPTH:
            raise _InvalidExpressionError(
                f"with the columns it names, it is nested more than {MAX_EXPRESSION_DEPTH} deep"
            )
        self.depth -= 1
        return sort._replace(depth=sort.depth + 1)

    def numbers(self, kind: str | None, *nodes: ast.expr) -> Sort:
        sorts = [self.sort(node) for node in nodes]
        if any(sort.kind == TEXT for sort in sorts):
            raise _InvalidExpressionError("text can only be compared with text")
        return _merged(kind, *sorts)

    def single(self, node: ast.expr) -> Sort:
        if (sort := self.numbers(None, node)).items:
            raise _InvalidExpressionError(f"{ast.unparse(node)} must be one number")
        return sort

    def constant(self, node: ast.Constant) -> Sort:
        kind = {bool: TRUTH, int: INTEGER, float: REAL, str: TEXT}.get(type(node.value))
        if kind is None or (isinstance(node.value, int) and node.value >> 63):
            raise _InvalidExpressionError(
                f"{ast.unparse(node)} is neither text nor a number of up to 63 bits"
            )
        return Sort(kind)

    def listed(self, node: ast.expr) -> Sort:
        members = node.elts if isinstance(node, ast.Tuple) else []
        plain = [
            m.operand if isinstance(m, ast.UnaryOp) and isinstance(m.op, ast.USub) else m for m in members
        ]
        if not plain or not all(isinstance(member, ast.Constant) for member in plain):
            raise _InvalidExpressionError("a list must be constants in round brackets, such as (1, 2)")
        sorts = [self.sort(member) for member in members]
        if len({sort.kind == TEXT for sort in sorts}) > 1:
            raise _InvalidExpressionError("a list must be all text or all numbers")
        return _merged(None, *sorts)

    def name(self, node: ast.Name) -> Sort:
        names = self.names
        if (sort := names.own.get(node.id) or names.outer.get(node.id)) is None:
            raise _InvalidExpressionError(
                f"{node.id} is not known here{suggestion(node.id, [*names.own, *names.outer])}"
            )
        return sort

    def unary(self, node: ast.UnaryOp) -> Sort:
        if not isinstance(node.op, ast.Not | ast.USub):
            raise _InvalidExpressionError("only - and not may stand before a value")
        sort = self.numbers(None, node.operand)
        return _merged(TRUTH, sort) if isinstance(node.op, ast.Not) else _merged(None, sort, Sort())

    def binary(self, node: ast.BinOp) -> Sort:
        if isinstance(node.op, ast.MatMult):
            raise _InvalidExpressionError("@ is not part of the spec language")
        kind = (
            REAL
            if isinstance(node.op, ast.Div | ast.Pow)
            else INTEGER
            if isinstance(node.op, _BITWISE)
            else None
        )
        return _merged(kind, self.numbers(None, node.left, node.right), Sort())

    def comparison(self, node: ast.Compare) -> Sort:
        sorts = [self.sort(node.left)]
        for operator, term in zip(node.ops, node.comparators, strict=True):
            is_list = isinstance(operator, ast.In | ast.NotIn)
            if isinstance(operator, ast.Is | ast.IsNot) or (is_list and len(node.ops) > 1):
                raise _InvalidExpressionError("compare with ==, !=, <, <=, > or >=, or with a single in")
            sorts.append(self.listed(term) if is_list else self.sort(term))
        if len({sort.kind == TEXT for sort in sorts}) > 1:
            raise _InvalidExpressionError("text can only be compared with text")
        return _merged(TRUTH, *sorts)

    def choice(self, node: ast.IfExp) -> Sort:
        return _merged(None, self.numbers(TRUTH, node.test), self.numbers(None, node.body, node.orelse))

    def item(self, node: ast.Subscript) -> Sort:
        sort = self.sort(node.value)
        place = node.slice.value if isinstance(node.slice, ast.Constant) else None
        if type(place) is not int or not 0 <= place < (sort.items or 0):
            raise _InvalidExpressionError(f"{ast.unparse(node.value)} has no item {ast.unparse(node.slice)}")
        return sort._replace(items=None)

    def column(self, table: ast.expr, name: str, tables: Mapping[str, Mapping[str, Sort]]) -> Sort:
        label = ast.unparse(table)
        if label not in tables:
            raise _InvalidExpressionError(f"no table above is named {label}{suggestion(label, tables)}")
        if name not in tables[label]:
            raise _InvalidExpressionError(f"{label} has no column {name}{suggestion(name, tables[label])}")
        self.names.borrowed.add((label, name))
        return tables[label][name]

    def borrowed(self, node: ast.Attribute) -> Sort:
        if not isinstance(node.value, ast.Subscript):
            return self.column(node.value, node.attr, self.names.tables)
        sort = self.column(node.value.value, node.attr, self.names.tables)
        return _merged(sort.kind, sort, self.single(node.value.slice))

    def call(self, node: ast.Call) -> Sort:
        function, arguments = ast.unparse(node.func), node.args
        if function not in _FUNCTIONS:
            raise _InvalidExpressionError(
                f"there is no function {function}{suggestion(function, _FUNCTIONS)}"
            )
        count, kind = _FUNCTIONS[function]
        if node.keywords or (len(arguments) != count if count else len(arguments) < 2):
            raise _InvalidExpressionError(f"{function} takes {count or '2 or more'} arguments, without names")
        if function in _WHOLE_FILE:
            self.names.linked.add(self.names.record)
        if function in ("previous", "at"):
            return self.other_row(function, arguments)._replace(looks_back=True)
        if function in ("pick", "interpolate"):
            lists = [self.listed(argument) for argument in arguments[1:]]
            lengths = {len(ast.literal_eval(argument)) for argument in arguments[1:]}
            if len(lengths) > 1 or any(listed.kind == TEXT for listed in lists):
                raise _InvalidExpressionError(f"{function} needs lists of numbers, of one length")
            return _merged(kind or lists[0].kind, self.numbers(None, arguments[0]))
        if function == "only_if":
            value, test = self.numbers(None, arguments[0]), self.numbers(TRUTH, arguments[1])
            return _merged(value.kind, value, test)._replace(meets_fills=True)
        if function == "overlaps":
            return _merged(kind, *map(self.single, arguments))._replace(looks_back=True)
        if function == "is_fill" and not isinstance(arguments[0], ast.Name):
            raise _InvalidExpressionError("write is_fill(COLUMN) for a column of this row or of its parents")
        if function in ("known", "is_fill"):
            return _merged(kind, self.sort(arguments[0]))._replace(meets_fills=False)
        sort = _merged(kind, self.numbers(None, *arguments), Sort())
        return sort._replace(items=None) if function == "sum" else sort

    def other_row(self, function: str, arguments: list[ast.expr]) -> Sort:
        column, own = arguments[0], {self.names.table: self.names.own} if self.names.table else {}
        if function == "previous" and isinstance(column, ast.Name) and own:
            return self.column(ast.Name(self.names.table), column.id, own)
        if function == "at" and isinstance(column, ast.Attribute):
            self.single(arguments[1])
            return self.column(column.value, column.attr, self.names.tables | own)
        raise _InvalidExpressionError(
            "write previous(COLUMN) for a column of this table, or at(table.COLUMN, NUMBER)"
        )


_VISITS: dict[type, Callable[[_ExpressionChecker, Any], Sort]] = {
    ast.Constant: _ExpressionChecker.constant,
    ast.Name: _ExpressionChecker.name,
    ast.UnaryOp: _ExpressionChecker.unary,
    ast.BinOp: _ExpressionChecker.binary,
    ast.BoolOp: lambda checker, node: checker.numbers(TRUTH, *node.values),
    ast.Compare: _ExpressionChecker.comparison,
    ast.IfExp: _ExpressionChecker.choice,
    ast.Subscript: _ExpressionChecker.item,
    ast.Attribute: _ExpressionChecker.borrowed,
    ast.Call: _ExpressionChecker.call,
}
