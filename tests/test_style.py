"""The rules of docs/development.md that ruff has no check for."""

import ast
from collections import Counter, defaultdict

import pytest

from engine.common import package_root

ROOT = package_root()
FILES = [path for top in ("engine", "pages") for path in sorted((ROOT / top).rglob("*.py"))]
MOST_MODULES = 22  # about 20


def packed_assignment(node):
    """As `a, b = 1, 2`. One whose later values read its earlier targets, such as a swap, has to be so."""
    if not (isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple)):
        return False
    target = node.targets[0]
    if not isinstance(target, ast.Tuple) or len(target.elts) != len(node.value.elts):
        return False
    written = {ast.unparse(part) for part in target.elts[:-1]}
    read = {ast.unparse(part) for value in node.value.elts[1:] for part in ast.walk(value)}
    return not written & read


def multiplied_by_a_condition(node):
    """As `[text] * bool(x)`, in place of an `if`."""
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
        return False
    is_text = isinstance(node.left, ast.JoinedStr) or isinstance(getattr(node.left, "value", None), str)
    right = node.right
    is_condition = isinstance(right, ast.Compare | ast.BoolOp) or ast.unparse(right).startswith(("bool(", "not "))
    return is_condition and (is_text or isinstance(node.left, ast.List))


def assignment_in_an_argument(node):
    return isinstance(node, ast.Call) and any(isinstance(argument, ast.NamedExpr) for argument in node.args)


def conditional_as_a_statement(node):
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.IfExp)


RULES = {
    packed_assignment: ("a, b = 1, 2", "a, b = b, a"),
    multiplied_by_a_condition: ("words = ['late'] * bool(x)", "zeros = [0] * count"),
    assignment_in_an_argument: ("print(x := 1)", "if x := 1: print(x)"),
    conditional_as_a_statement: ("print(1) if x else print(2)", "y = 1 if x else 2"),
}


@pytest.fixture(scope="module")
def nodes():
    found = [(path.relative_to(ROOT), node) for path in FILES for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    assert len(FILES) > 200
    return found


@pytest.mark.parametrize("rule", RULES)
def test_one_statement_a_line_and_a_plain_if(nodes, rule):
    assert [any(map(rule, ast.walk(ast.parse(example)))) for example in RULES[rule]] == [True, False]
    assert [f"{path}:{node.lineno}" for path, node in nodes if rule(node)] == []


def test_no_class_name_stands_for_two_things(nodes):
    places = defaultdict(list)
    for path, node in nodes:
        if isinstance(node, ast.ClassDef):
            places[node.name].append(str(path))
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}


def test_no_folder_is_crowded():
    modules = Counter(path.parent for path in FILES if path.name != "__init__.py")
    assert {folder.name: count for folder, count in modules.items() if count > MOST_MODULES} == {}
