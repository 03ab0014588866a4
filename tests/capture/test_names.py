"""Which function a name in a spec stands for."""

import importlib
import sys

import pytest

import sweep
from sweep.capture.loading import load
from sweep.planning.grid import make_grid

MINE = "import sweep\nfrom helpers import fee\n@sweep.objective\ndef flat(tree, graph):\n    return fee()\n"
IDLE = "import sweep\n@sweep.mutation\ndef heuristic(tree, graph, rng):\n    pass\n"


def planned_cost(study, **keys):
    instance = make_grid(study.spec(**keys)).instances[0].instance
    return load(instance.sources["objective"], instance.problem)(None, None)


def helpers(value):
    return f"FEE = {value}.0\ndef fee():\n    return FEE\n"


def test_two_studies_have_their_own_helpers_and_edits_take_effect(study):
    for folder, value in (("one", 1), ("two", 2), ("one", 3), ("one", 4)):
        study.write(f"{folder}/helpers.py", helpers(value))
        study.write(f"{folder}/mine.py", MINE)
        assert planned_cost(study, plugins=[f"{folder}/mine.py"], problem="flat") == value
    assert "helpers" not in sys.modules


def test_a_helper_that_the_program_imported_is_used_until_its_file_changes(study):
    study.write("helpers.py", helpers(1))
    study.write("mine.py", MINE)
    study.write("other/helpers.py", helpers(7))
    study.write("other/mine.py", MINE)
    module = importlib.import_module("helpers")
    module.FEE = 5.0
    assert planned_cost(study, plugins=["mine.py"], problem="flat") == 5
    assert planned_cost(study, plugins=["other/mine.py"], problem="flat") == 7
    study.write("helpers.py", helpers(2))
    assert planned_cost(study, plugins=["mine"], problem="flat") == 2
    assert sys.modules["helpers"] is module


def test_a_function_that_was_renamed_in_its_file_is_gone(study):
    study.write("helpers.py", helpers(1))
    study.write("mine.py", MINE)
    planned_cost(study, plugins=["mine.py"], problem="flat")
    study.write("mine.py", MINE.replace("flat", "level"))
    with pytest.raises(sweep.InputError, match="unknown value 'flat'"):
        planned_cost(study, plugins=["mine.py"], problem="flat")


def test_an_objective_named_like_a_built_in_is_used_or_refused(study):
    study.write("mine.py", "import sweep\n@sweep.objective\ndef ocst(tree, graph):\n    return 7.0\n")
    no_demands = [{"graphs": {"g": [[0, 1], [1, 0]]}}]
    assert study.cost(plugins=["mine.py"], problem="ocst", instances=no_demands) == 7
    assert study.cost(plugins=["mine.py"], problem="sweep.ocst") == study.cost(problem="ocst") != 7
    with pytest.raises(sweep.InputError, match='problem = "ocst" for yours'):
        study.run(plugins=["mine.py"])


def test_an_operator_named_like_a_built_in(study):
    def sources(operators, **keys):
        return [
            bool(entry.operator.sources)
            for entry in make_grid(study.spec(operators=operators, **keys)).operators
        ]

    study.write("mine.py", IDLE)
    both = {"mine": {"mutation": "heuristic"}, "hxover, hmut (beta=1)": {}}
    assert sources(both, plugins=["mine.py"]) == [True, False]
    function = study.define(IDLE)["heuristic"]
    assert sources({"a": {"mutation": function}, "b": {"mutation": "heuristic"}}) == [True, False]
    with pytest.raises(sweep.InputError, match="both a built-in and a plug-in"):
        sources(both)


def test_a_decorator_above_ours_is_not_dropped(study):
    text = "import sweep\ndef twice(f):\n    return lambda *args: 2 * f(*args)\n"
    study.write("mine.py", text + "@twice\n@sweep.objective\ndef flat(tree, graph):\n    return 1.0\n")
    with pytest.raises(sweep.InputError, match="decorator on top"):
        planned_cost(study, plugins=["mine.py"], problem="flat")
