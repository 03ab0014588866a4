"""The loop of edit, run and look: tracebacks, `sweep debug`, comments, and `replace`."""

import itertools
import shlex

import networkx as nx
import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.errors import StorageError
from sweep.execution.debugging import DebuggedCell
from sweep.execution.preparation import prepare
from sweep.execution.replacing import Replacement
from sweep.planning.grid import make_grid
from sweep.store.location import Location
from sweep.store.writer import writing
from tests.store.test_failures import fail_from_write
from tests.support import THOROUGH, command, replicator_for, run_here, write_spec

PARTS = """import sweep

def helper(tree):
    print("inside the helper")
    return [tree[k] for k in (0, 99)]

@sweep.mutation
def clumsy(tree, graph, rng, size=1):
    # A comment.
    helper(tree)
"""


def test_a_failure_names_its_line_and_the_command_that_repeats_it(study):
    study.write("parts.py", PARTS)
    write_spec(
        study.folder,
        study.spec(plugins=["parts.py"], operators={"my ea": {"mutation": "clumsy", "size": [2]}}),
    )
    ran = command("run", "spec.toml", "--workers", 1)
    assert ran.returncode == 1 and 'in "parts.py", line 5' in ran.stderr
    words = shlex.split(ran.stderr.rpartition("traceback: ")[2])
    debugged = command(*words[1:], "--pdb", input="p k\nq\n")
    assert words[:2] == ["sweep", "debug"] and debugged.returncode == 1
    assert 'parts.py", line 10, in clumsy' in debugged.stderr and "IndexError" in debugged.stderr
    assert debugged.stdout.count("inside the helper") == 1 and "(Pdb) 99" in debugged.stdout


def test_debug_gives_the_stored_cell_or_raises_the_users_error(study):
    text = (
        "@sweep.mutation\ndef to_root(tree, graph, rng):\n    tree[1 + rng.integers(graph.n - 1)] = int('0')"
    )
    spec = study.spec(operators={"a": {"mutation": study.define(text)["to_root"]}})
    assert (
        sweep.debug(spec, seed=1)["cost_trace"].tolist()
        == study.run(spec).cost_trace.values[0, 0, 1].tolist()
    )
    times = DebuggedCell(spec, None, None, None).profiled()[1]
    assert times.function.str.startswith("to_root (").tolist() == [True]
    with pytest.raises(IndexError):
        sweep.debug(
            study.spec(plugins=[str(study.write("parts.py", PARTS))], operators={"a": {"mutation": "clumsy"}})
        )


@pytest.mark.parametrize("extra", ["", "@functools.cache\n"], ids=["flat", "linked"])
def test_comments_docstrings_and_layout_change_nothing(study, extra):
    def spec(text, label="a"):
        return study.spec(operators={label: {"mutation": study.define(extra + text)["idle"]}})

    first = "def one():\n    return int('1')\n@sweep.mutation\ndef idle(tree, graph, rng):\n    one()"
    edited = 'def one():  # why\n    """One."""\n\n    return int(\n  "1",\n)\n'
    edited += "@sweep.mutation\ndef idle(tree,graph,rng): one()\n"
    before = study.run(spec(first), "s")
    assert run_here(spec(edited), "s") == run_here(spec(edited, "b"), "s") == 0
    assert set(sweep.open("s").operator_digest.values) == set(before.operator_digest.values)
    run_here(spec(edited), "other"), sweep.merge(["s", "other"], "both")
    assert sweep.open("both").operator.values.tolist() == ["a", "b"]
    with pytest.raises(sweep.InputError, match="--replace a"):
        run_here(spec(first.replace("'1'", "'2'")), "s")


def test_replace_says_what_it_discards_and_leaves_the_rest(study, client, capsys):
    operators = {"ea": {"mu": [4, 5]}, "other": {}}
    before = study.run(store="s", operators=operators, seeds=3)
    changed = study.spec(operators=operators | {"ea": {"mu": [4, 5], "mutation": "heuristic"}})
    with pytest.raises(sweep.InputError, match="did you mean"):
        sweep.run(changed, "s", replace="othre", client=client)
    with pytest.raises(sweep.InputError, match="another operator"):
        sweep.run(changed, "s", replace="other", client=client)
    xr.testing.assert_equal(sweep.open("s"), before)
    ds = sweep.run(changed, "s", replace=["ea"], client=client)
    assert "Discarding the 6 stored cells of ea[mu=4] and ea[mu=5]" in capsys.readouterr().err
    xr.testing.assert_equal(
        ds.seconds.sel(operator="other").variable, before.seconds.sel(operator="other").variable
    )
    np.testing.assert_array_equal(ds.cost_trace[:, :2, :2], study.run(changed).cost_trace[:, :2])
    assert xr.open_zarr("s", consolidated=False).best_cost[0, :2, 2].isnull().all()


def test_replacing_an_objective_renews_its_instances(study, client):
    def spec(value):
        return study.spec(
            problem=study.define(f"@sweep.objective\ndef flat(tree, graph):\n    return int('{value}')")[
                "flat"
            ]
        )

    study.run(spec(1), "s")
    ds = sweep.run(spec(2), "s", replace="flat", client=client)
    assert (ds.best_cost == 2).all() and (ds.mst_cost == 2).all()


def test_a_replace_that_dies_at_any_write_never_mixes_old_cells_with_new(study, monkeypatch):
    old, new = (study.spec(operators={"ea": {"mu": mu}, "other": {}}) for mu in (4, 9))
    expected = study.run(new)
    for first in itertools.count(1, 1 if THOROUGH else 7):
        before = study.run(old, store := f"s{first}")
        with monkeypatch.context() as patch:
            fail_from_write(patch, first)
            try:
                with writing(Location(store)) as writer:
                    prepare(writer, grid := make_grid(new), print, replaced=Replacement.of("ea", grid))
                break
            except StorageError:
                pass
        assert sweep.open(store).seconds[:, 1].variable.equals(before.seconds[:, 1].variable)
        try:
            run_here(new, store)
        except sweep.InputError:  # it died before it had decided anything
            xr.testing.assert_equal(sweep.open(store), before)
        else:
            np.testing.assert_array_equal(sweep.open(store).cost_trace, expected.cost_trace)
    assert first > 30


CLASSES = """
import enum, typing
from dataclasses import dataclass, field
import tariff

class Kind(enum.Enum):
    LOW = 1
    HIGH = 10

class Pair(typing.NamedTuple):
    left: float
    right: float = 0.0

@dataclass(frozen=True)
class Rate:
    base: float
    extras: list = field(default_factory=list)

class Meter(tariff.Base):
    FACTOR = 2 * tariff.FEE
    def __init__(self, rate):
        super().__init__()
        self.rate = rate
    @property
    def total(self):
        return self.FACTOR * self.rate.base + self.start + OFFSET
    @staticmethod
    def make():
        return Meter(Rate(100))

OFFSET, METER, PAIR = 0.25, Meter(Rate(1000, [Kind.HIGH])), Pair(3)

@sweep.objective
def flat(tree, graph):
    meters = METER.total + Meter.make().total
    return meters + METER.rate.extras[0].value + PAIR.left + tariff.doubled(Kind.LOW.value)
"""
TARIFF = (
    "FEE = {}\nclass Base:\n    def __init__(self):\n        self.start = FEE\ndef doubled(x):\n    "
    "return 2 * x * FEE"
)


def test_own_classes_and_modules_work_and_are_part_of_the_identity(study, client):
    study.write("tariff.py", TARIFF.format(1.0))
    spec = study.spec(plugins=[str(study.write("parts.py", "import sweep\n" + CLASSES))], problem="flat")
    assert (sweep.run(spec, "s", client=client).best_cost == 2001.25 + 201.25 + 10 + 3 + 2).all()
    study.write(
        "tariff.py", "# The tariff.\n" + TARIFF.format(1.0).replace("    def __", "    # Starts.\n    def __")
    )
    assert run_here(spec, "s") == 0
    study.write("tariff.py", TARIFF.format(2.0))
    with pytest.raises(sweep.InputError, match="source of its custom objective differs"):
        run_here(spec, "s")


def test_a_function_of_an_own_module_is_compiled(study):
    study.write("tariff.py", TARIFF.format(3.0))
    flat = study.define(
        "import tariff\n@sweep.objective\ndef flat(tree, graph):\n    return tariff.doubled(tariff.FEE)"
    )["flat"]
    grid = make_grid(study.spec(problem=flat))
    assert (
        not replicator_for(grid.instances[0].instance).plugins[0].why_slow and study.cost(problem=flat) == 18
    )


def test_what_cannot_be_captured_is_pointed_to_a_solver(study):
    with pytest.raises(sweep.InputError, match=r"another random generator.*@sweep\.solver"):
        text = "@sweep.mutation\ndef wild(tree, graph, rng):\n    np.random.random()"
        study.run(operators={"a": {"mutation": study.define(text)["wild"]}})


def test_seconds_are_not_taken_for_misspelt_seeds():
    with pytest.raises(sweep.InputError, match=r"^seeds: "):
        sweep.plan({"seconds": 1, "instances": {"generate": "random", "n": 5}, "operators": {"ea": {}}})


def test_a_profile_leaves_out_code_that_libraries_generate(study):
    @sweep.solver
    def rival(graph, evaluate, seed):
        return nx.minimum_spanning_tree(graph.to_networkx())

    times = DebuggedCell(study.spec(operators={"a": {"algorithm": rival}}), None, None, None).profiled()[1]
    assert not times.function.str.contains("argmap").any()
