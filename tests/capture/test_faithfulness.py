"""The plug-in that runs is the plug-in that was passed."""

import importlib
import random
from types import SimpleNamespace

import numpy as np
import pytest

import sweep
from sweep.capture.likeness import difference
from sweep.capture.loading import load
from sweep.graphs.generators import generate
from tests.support import THOROUGH

# Each makes NEW(x) from OLD(x) and a number K.
INGREDIENTS = {
    "constant": "C{i} = {k}\ndef {new}(x):\n    return {old}(x) + C{i}",
    "default": "D = {k}\ndef {new}(x, d=D):\n    return {old}(x) * d\nD = -1.0",
    "keyword default": "D = {k}\ndef {new}(x, *, d=D + 1):\n    return {old}(x) - d\nD = 77.0",
    "decorator": (
        "def scaled(f):\n    @functools.wraps(f)\n    def wrapper(*args):\n        return {k} * f(*args)\n"
        "    return wrapper\n@scaled\ndef {new}(x):\n    return {old}(x)"
    ),
    "bare decorator": (
        "def shifted(f):\n    def inner(x):\n        return f(x + {k})\n    return inner\n"
        "@shifted\ndef {new}(x):\n    return {old}(x)"
    ),
    "closures from a loop": (
        "def make(k):\n    def term(x):\n        return k * x\n    return term\n"
        "a{i}, b{i} = [make(k) for k in ({k}, 0.5)]\ndef {new}(x):\n    return {old}(a{i}(x)) + b{i}(x)"
    ),
    "defaults from a loop": (
        "made = []\nfor k in ({k}, 9.0):\n    def step(x, k=k):\n        return {old}(x) + k\n"
        "    made.append(step)\n{new} = made[0]"
    ),
    "partial": "def plus{i}(x, by):\n    return {old}(x) + by\n{new} = functools.partial(plus{i}, by={k})",
    "lambdas": "other{i}, {new} = lambda x: -x, lambda x: {old}(x) + {k} + other{i}(0.0)",
    "cache": "@functools.lru_cache(maxsize=None)\ndef {new}(x):\n    return {old}(x) + {k}",
    "numba": "@numba.njit\ndef m{i}(x):\n    return x / 2\ndef {new}(x):\n    return {old}(m{i}(x)) + {k}",
    "array": "A{i} = np.array([[{k}, 2.0]])\ndef {new}(x):\n    return {old}(x) + A{i}[0, 0]",
    "empty array": "E{i} = np.zeros((0, 3))\ndef {new}(x):\n    return {old}(x) + E{i}.shape[1]",
    "attribute": "def {new}(x):\n    return {old}(x) + {new}.fee\n{new}.fee = {k}",
    "table of functions": "T{i} = dict(f={old})\ndef {new}(x):\n    return T{i}['f'](x) + {k}",
    "rebound name": "def g(x):\n    return {old}(x) + {k}\n{new} = g\ndef g(x):\n    return -x",
    "recursion": "def {new}(x, d=2):\n    return {new}(x + {k}, d - 1) if d else {old}(x)",
    "text over lines": ("if True:\n    def {new}(x):\n        return {old}(x) + len('''a\n        b''')"),
    "comprehension": "def {new}(x):\n    return sum([{old}(x) * j for j in range(1, 3)]) + {k}",
}
OBJECTIVE = """
@sweep.objective
def total(tree, graph):
    weight = 0.0
    for node in range(1, graph.n):
        weight += graph.weight[node, tree[node]]
    return {last}(weight)
"""
GRAPH = SimpleNamespace(n=5, weight=generate("random", 5, 0).weights)


def mixture(study, names, rng):
    parts = ["def h0(x):\n    return x"]
    for i, name in enumerate(names):
        parts.append(INGREDIENTS[name].format(i=i, old=f"h{i}", new=f"h{i + 1}", k=rng.randint(2, 9) / 2))
    return study.define("\n".join(parts) + OBJECTIVE.format(last=f"h{len(names)}"))["total"]


@pytest.mark.parametrize("seed", range(60 if THOROUGH else 8))
def test_a_sweeps_costs_are_the_plain_functions(study, seed):
    rng = random.Random(seed)
    names = [list(INGREDIENTS)[(3 * seed + k) % len(INGREDIENTS)] for k in range(3)]
    plugin = mixture(study, names + rng.sample(list(INGREDIENTS), seed % 2), rng)
    ds = study.run(problem=plugin)
    assert ds.error.values.flat[0] == ""
    trees = [*ds.best_tree.values[0, 0], ds.mst_tree.values[0]]
    costs = [*ds.best_cost.values[0, 0], ds.mst_cost.item()]
    assert costs == pytest.approx([plugin(tree, GRAPH) for tree in trees], rel=1e-12)


def test_every_mixture_is_copied_faithfully(study):
    rng, tree = random.Random(0), np.array([-1, 0, 1, 1, 3])
    plain = [name for name in INGREDIENTS if name != "numba"]
    for names in [
        *([name] for name in plain),
        *(rng.choices(plain, k=4) for _ in range(300 if THOROUGH else 25)),
    ]:
        plugin = mixture(study, names, rng)
        assert load(plugin.source(), "total")(tree, GRAPH) == plugin(tree, GRAPH), names


def test_decorated_closures_are_still_compiled(study):
    from tests.support import generated, replicator_for

    plugin = mixture(study, ["bare decorator", "closures from a loop", "default"], random.Random(1))
    instance = generated(5, problem="total", sources={"objective": plugin.source()})
    assert replicator_for(instance).plugins[0].why_slow is None


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        (
            "def base(tree, graph, fee=1.0):\n    return fee\n"
            "flat = sweep.objective(functools.partial(base, fee=4.0))",
            4,
        ),
        (
            "def base(fees, tree, graph):\n    return fees[1]\n"
            "flat = sweep.objective(functools.partial(base, (1, 2)))",
            2,
        ),
        (
            "def make(k):\n    @sweep.objective\n    def flat(tree, graph, fee=k):\n"
            "        return fee\n    return flat\n"
            "flat, _ = make(3.0), make(5.0)",
            3,
        ),
        (
            "def twice(f):\n    @functools.wraps(f)\n    def wrapper(*args, **kwargs):\n"
            "        return 2 * f(*args, **kwargs)\n    return wrapper\n"
            "@sweep.objective\n@twice\ndef flat(tree, graph, fee=4.0):\n    return fee",
            8,
        ),
        ("@sweep.objective\ndef flat(tree, graph):\n    return float(graph.n**40 % 1000)", 625),
    ],
    ids=["partial", "partial with data", "factory", "wrapped", "large integers"],
)
def test_the_plugin_itself_may_be_made_in_any_way(study, text, cost):
    ds = study.run(problem=study.define(text)["flat"])
    assert (ds.best_cost == cost).all() and ds.mst_cost == cost


def test_a_helper_of_another_module_keeps_its_own_names(study):
    study.write("tariff.py", "RATE = 2.0\ndef fee():\n    return max(RATE, 1.0)")
    text = "from tariff import fee\nRATE = 10.0\ndef max(a, b):\n    return 0.5\n"
    text += "@sweep.objective\ndef flat(tree, graph):\n    return fee() + RATE + max(1, 2)"
    assert study.cost(problem=study.define(text)["flat"]) == 12.5


def test_a_file_that_was_edited_after_its_import(study):
    mine = "@sweep.objective\ndef flat(tree, graph):\n    return 1.0\n"
    study.write("mine.py", "import sweep\n" + mine)
    flat = importlib.import_module("mine").flat
    study.write("mine.py", "import sweep\n" + mine.replace("flat", "draft").replace("1.0", "999.0") + mine)
    assert load(flat.source(), "flat")(None, None) == 1
    study.write("mine.py", "import sweep\n" + mine.replace("1.0", "22.0"))
    with pytest.raises(sweep.InputError, match=r"mine\.py no longer says the same\. Reload"):
        flat.source()


def test_notebook_cells_and_their_later_versions():
    from IPython.core.interactiveshell import InteractiveShell

    shell = InteractiveShell(user_ns={})
    for cell in (
        "import math, sweep\n%config\ndef fee():\n    return math.floor(2.5)",
        "@sweep.objective\ndef flat(tree, graph):\n    return fee() + old()",
        "old = fee\ndef fee():\n    return 10",
    ):
        shell.run_cell(cell, silent=True).raise_error()
    assert load(shell.user_ns["flat"].source(), "flat")(None, None) == 12


@pytest.mark.parametrize(("old", "new"), [("3.0", "4.0"), ("d * x", "d + x"), ("d=C", "d=5.0")])
def test_the_check_notices_a_copy_that_differs(study, old, new):
    text = "C = 3.0\ndef fee(x, d=C):\n    return d * x\n"
    text += "@sweep.objective\ndef flat(tree, graph):\n    return fee(1)"
    plugin = study.define(text)["flat"]
    source = plugin.source()
    assert difference(plugin.function, load(source, "flat"), "flat", source) is None
    wrong = source.replace(old, new)
    assert "differs" in difference(plugin.function, load(wrong, "flat"), "flat", wrong)


def test_state_does_not_pass_from_run_to_run(study):
    text = "calls = []\n@sweep.objective\ndef flat(tree, graph):\n    calls.append(1)\n    return -len(calls)"
    assert (study.run(problem=study.define(text)["flat"], seeds=3).best_cost == -24).all()
