"""The parts of the style that a program can check."""

import ast
import inspect
import re

import pytest

import sweep
from tests.support import ROOT

SOURCES = {path: ast.parse(path.read_text()) for path in (ROOT / "sweep").rglob("*.py")}
PUBLIC = {name: getattr(sweep, name) for name in sweep.__all__}
PUBLIC |= {f"{m}.{name}": getattr(PUBLIC[m], name) for m in ("plot", "trees") for name in PUBLIC[m].__all__}
FUNCTIONS = {name: f for name, f in PUBLIC.items() if callable(f) and not inspect.isclass(f)}
del FUNCTIONS["trees.Tree"]  # a type
FRAGMENT = re.compile(r"(Of|For|With|That|Those|Then|As|In|On|By|From|To|Without|So|And|But|Or|It|They|Its) ")


def places(is_wanted):
    return [
        f"{path.relative_to(ROOT)}:{getattr(node, 'lineno', 1)}"
        for path, tree in SOURCES.items()
        for node in ast.walk(tree)
        if is_wanted(node)
    ]


def test_no_docstring_opens_as_a_fragment():
    documented = ast.Module | ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef
    assert (
        places(lambda node: isinstance(node, documented) and FRAGMENT.match(ast.get_docstring(node) or ""))
        == []
    )


def test_no_loop_stands_for_an_if():
    assert (
        places(lambda node: isinstance(node, ast.For) and isinstance(node.body[0], ast.Raise | ast.Return))
        == []
    )


def test_no_text_or_list_is_multiplied_by_a_condition():
    def is_such(node):
        if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
            return False
        is_text = isinstance(node.left, ast.Constant) and isinstance(node.left.value, str)
        is_condition = isinstance(node.right, ast.Compare | ast.BoolOp) or ast.unparse(node.right).startswith(
            ("bool(", "not ", "is_", "has_")
        )
        return is_condition and (is_text or isinstance(node.left, ast.JoinedStr | ast.List | ast.Tuple))

    assert places(is_such) == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_explains_every_argument_the_result_and_an_example(name):
    function = getattr(FUNCTIONS[name], "py_func", FUNCTIONS[name])
    text, signature = inspect.getdoc(FUNCTIONS[name]), inspect.signature(function)
    section = re.search(r"^Parameters\n-+\n(.*?)(^\w+( \w+)?\n---|\Z)", text, re.M | re.S)
    entries = re.findall(r"^(\S[^:\n]*)", section[1], re.M) if section else []
    explained = {word.strip("* ") for entry in entries for word in entry.split(",")}
    assert signature.parameters.keys() <= explained
    assert signature.return_annotation in (None, "None") or "Returns\n---" in text
    assert "Examples\n---" in text and ">>> " in text and not re.search(r"^ *\$\w+$", text, re.M)
