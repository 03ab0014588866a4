"""What a plug-in's captured text means, apart from its comments, docstrings and layout."""

import ast
from functools import lru_cache

# In the linked layout, these calls hold a definition as a list of its lines.
DEFINERS = ("_function", "_class")


def parse_lines(text: str) -> ast.stmt:
    """Return the one statement of a text, which may be indented."""
    if not text[0].isspace():
        return ast.parse(text).body[0]
    block = ast.parse("if True:\n" + text).body[0]
    assert isinstance(block, ast.If)
    return block.body[0]


def with_definitions(source: str) -> ast.Module:
    """Return the syntax tree of captured text, in which each list of lines is replaced by what it defines."""
    tree = ast.parse(source)
    for statement in tree.body:
        match statement:
            case ast.Assign(value=ast.Call(func=ast.Name(id=name), args=arguments)) if name in DEFINERS:
                place = next(k for k, argument in enumerate(arguments) if isinstance(argument, ast.List))
                definition = parse_lines("\n".join(ast.literal_eval(arguments[place])))
                arguments[place] = definition  # type: ignore[call-overload]  # this tree is never compiled
    return tree


@lru_cache(maxsize=1024)
def meaning_of(source: str) -> str:
    """Return a text that is equal for sources that differ only in comments, docstrings and layout.

    >>> meaning_of("def f(x):\\n    return (x+1)  # one more") == meaning_of("def f(x): return x + 1")
    True
    """
    try:
        tree = with_definitions(source)
    except (SyntaxError, ValueError, StopIteration, RecursionError):  # a store's text may be anything
        return source
    for node in ast.walk(tree):
        has_docstring = (
            isinstance(node, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node) is not None
        )
        if has_docstring and "__doc__" not in source:
            del node.body[0]  # type: ignore[attr-defined]
    return ast.dump(tree)
