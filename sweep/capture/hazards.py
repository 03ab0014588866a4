"""Refusing a function whose text shows an input that cannot be captured. guard.py watches for the rest."""

import ast
import inspect
import re
import sys
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from sweep.capture.definitions import definition_of
from sweep.capture.libraries import imports_in, is_library, is_library_path
from sweep.capture.references import OTHER_GENERATOR, Uncapturable, look_up

READS_A_FILE = (
    "which is no part of a cell's identity. Read it outside the function into an array or another "
    "constant, whose values then travel with it"
)
_GENERATORS = re.compile(
    r"(numpy\.random|random|secrets)(\..*)?|(os|posix|nt)\.(urandom|getrandom)|uuid\.uuid[14]"
)
_READERS = re.compile(
    r"numpy\.(load|loadtxt|genfromtxt|fromfile|memmap)|(pandas|networkx|pyarrow|polars)\.(\w+\.)*read_\w+"
    r"|h5py\.(\w+\.)*File|xarray\.(\w+\.)*(open|load)_\w+|scipy\.io\..*(load|read)\w*"
)
_ENVIRONMENT = re.compile(r"os\.(environb?|getenvb?)(\..*)?|sys\.argv")
_BY_NAME = re.compile(r"builtins\.(globals|eval|exec)|sys\.modules(\..*)?")
_IMPORTERS = ("builtins.__import__", "importlib.import_module")


def check_import(module: str, also_in: tuple[str, ...] = ()) -> None:
    """Refuse an import, in a function's body, of one of the user's own modules.

    A module that is nowhere to be found may be installed on the workers, which check again.
    """
    top = module.partition(".")[0]
    if top and (is_library(top) or top in sys.stdlib_module_names):
        return
    spec = top and PathFinder.find_spec(top, [*sys.path, *also_in])
    places = [spec.origin or "", *(spec.submodule_search_locations or ())] if spec else []
    if not top or ((top in sys.modules or spec) and not any(map(is_library_path, places))):
        raise Uncapturable(
            f"imports {module} in its body, so an edit of that module would go unnoticed. "
            f"Write `import {module}` or `from {module} import ...` outside the function, and what it uses "
            "travels with it"
        )


def _imported_names(node: ast.AST) -> dict[str, str]:
    """Return the full name of each thing that the code imports, by the name that it gets."""
    names: dict[str, str] = {}
    for part in ast.walk(node):
        if isinstance(part, ast.Import):
            for alias in part.names:
                top = alias.name.partition(".")[0]
                names[alias.asname or top] = alias.name if alias.asname else top
        elif isinstance(part, ast.ImportFrom):
            names |= {alias.asname or alias.name: f"{part.module}.{alias.name}" for alias in part.names}
    return names


def _dotted(node: ast.AST, function: Any, imported: dict[str, str]) -> str:
    """Return the full name of the library object that an expression names, or else an empty string."""
    if isinstance(node, ast.Attribute):
        owner = _dotted(node.value, function, imported)
        return owner and f"{owner}.{node.attr}"
    if not isinstance(node, ast.Name):
        return ""
    if node.id in imported:
        return imported[node.id]
    if node.id in (*function.__code__.co_varnames, *function.__code__.co_cellvars):
        return ""
    value = look_up(function, node.id)
    if inspect.ismodule(value):
        return value.__name__
    home = getattr(value, "__module__", None)
    return f"{home}.{getattr(value, '__name__', '')}" if is_library(home) else ""


def _opens_for_reading(call: ast.Call) -> bool:
    modes = [*call.args[1:2], *(keyword.value for keyword in call.keywords if keyword.arg == "mode")]
    return not modes or (isinstance(modes[0], ast.Constant) and "r" in str(modes[0].value))


def _check_call(call: ast.Call, name: str, is_imported_here: bool) -> None:
    first = call.args[0] if call.args else None
    if name in _IMPORTERS and not isinstance(first, ast.Constant):
        raise Uncapturable("imports a module by a computed name. Import it outside the function")
    from_text = isinstance(first, ast.Call) and ast.unparse(first.func).endswith(("StringIO", "BytesIO"))
    if (name in ("io.open", "_io.open") and _opens_for_reading(call)) or (
        _READERS.fullmatch(name) and not from_text
    ):
        raise Uncapturable(f"reads a file with {ast.unparse(call)[:80]}, {READS_A_FILE}")
    # A generator that is imported and seeded in the body repeats itself; the guard checks that it does.
    is_seeded = is_imported_here and bool(call.args or call.keywords)
    if _GENERATORS.fullmatch(name) and not is_seeded:
        raise Uncapturable(OTHER_GENERATOR)


def check_function(function: Any, *, with_defaults: bool = False) -> None:
    """Refuse a function that reads files or the environment, draws its own random numbers, or hides names."""
    node = definition_of(function).node
    statements = node.body if isinstance(node.body, list) else [ast.Expr(node.body)]
    defaults = [*node.args.defaults, *filter(None, node.args.kw_defaults)] if with_defaults else []
    body = ast.Module([*statements, *map(ast.Expr, defaults)], [])
    for module in sorted(imports_in(body)):
        check_import(module, (str(Path(function.__code__.co_filename).parent),))
    imported = _imported_names(body)
    for part in ast.walk(body):
        name = _dotted(part, function, imported)
        if (
            isinstance(part, ast.Attribute)
            and name == "numpy.random"
            and not imported.get(getattr(part.value, "id", ""))
        ):
            raise Uncapturable(OTHER_GENERATOR)
        if _ENVIRONMENT.fullmatch(name):
            raise Uncapturable(
                f"reads {name}, which differs between workers. Read it outside the function, into a constant"
            )
        if _BY_NAME.fullmatch(name):
            raise Uncapturable(
                f"uses {name.removeprefix('builtins.')}, which hides what it needs. Use plain names"
            )
        if isinstance(part, ast.Call):
            root: Any = part.func
            while isinstance(root, ast.Attribute):
                root = root.value
            _check_call(part, _dotted(part.func, function, imported), getattr(root, "id", "") in imported)
