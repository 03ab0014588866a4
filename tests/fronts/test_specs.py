"""Where several weights come from, and what is refused."""

import networkx as nx
import numpy as np
import pytest

import sweep
from sweep.planning.grid import make_grid
from tests.fronts.obvious import graph_with, one_run, spec_of
from tests.support import in_memory, run_here, shared

EDGES = [("a", "b", 1, 9), ("b", "c", 2, 7), ("a", "c", 8, 1), ("c", "d", 3, 3)]
FRONT = [[6, 19], [12, 13], [13, 11]]
ROWS = "".join(f"{'abcd'.index(u)} {'abcd'.index(v)} {x} {y}\n" for u, v, x, y in EDGES)
ARCS = "".join(
    f"{'_abcd'.index(a)},{'_abcd'.index(b)},{x},{y}\n" for u, v, x, y in EDGES for a, b in ((u, v), (v, u))
)
FILES = {
    "mmst": "mmst 4 4 2 1\n" + "".join(f"e {row}\n" for row in ROWS.splitlines()),
    "hyper-grasp": "4 4\n0 1 1 9\n0 2 8 1\n1 2 2 7\n2 3 3 3\n0\n3\n6 19\n12 13\n13 11\n",
    "grapherator": "4,8,2,2\nRWG\nUNG\nCEG\n" + "0.5,1\n" * 4 + "1,1,2,2\n" + ARCS,
    "edges": "from,to,weight,delay\n" + "".join(",".join(map(str, edge)) + "\n" for edge in EDGES),
}


def of_file(folder, text, **keys):
    (folder / "net").write_text(text, newline="")
    return spec_of(instances=[{"files": str(folder / "net"), **keys}], operators=["tuned"], seeds=1)


@pytest.mark.parametrize("format", FILES)
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_each_format_gives_the_front(format, end, tmp_path):
    ds = in_memory(of_file(tmp_path, FILES[format].replace("\n", end)), tmp_path)
    assert sweep.read_graph(tmp_path / "net").format == format
    assert sweep.front(ds).to_numpy().tolist() == FRONT
    assert (sweep.front_references(ds).reference_front == "exact").all() == (format == "hyper-grasp")


def test_columns_and_attributes_are_chosen_by_name_in_any_order(tmp_path):
    table = "from,to,id,price (EUR),latency\n" + "".join(f"{u},{v},7,{x},{y}\n" for u, v, x, y in EDGES)
    ds = in_memory(of_file(tmp_path, table, objectives=["latency", "price (EUR)"]), tmp_path)
    assert sweep.front(ds)[["price_EUR", "latency"]].to_numpy().tolist() == FRONT[::-1]
    graph = nx.Graph([(u, v, {"toll": x, "hours": y}) for u, v, x, y in EDGES])
    assert one_run(graph, {"preset": "tuned"}, 99, objectives=["toll", "hours"])["front"].tolist() == FRONT


@pytest.mark.parametrize(
    ("format", "old", "new", "message"),
    [
        ("mmst", "e 2 3 3 3\n", "", "4 edges are promised, but 3"),
        ("mmst", "8 1", "8", "line 4: expected 4 numbers"),
        ("mmst", "8 1", "8 nan", "line 4"),
        ("hyper-grasp", "13 11\n", "", "of which 2 follow"),
        ("hyper-grasp", "1 2 2 7\n", "", "4 edges are promised, but 3"),
        ("grapherator", "2,1,1,9", "2,1,1,8", "1 - 2 has the weight2 9 and 8"),
        ("edges", "8,1", "8,", "delay cannot be used: .*line 4"),
        ("edges", "8,1", "8,NaN", "delay cannot be used: .*line 4"),
    ],
)
def test_a_damaged_file_is_refused(format, old, new, message, tmp_path):
    with pytest.raises(sweep.InputError, match=message):
        sweep.plan(of_file(tmp_path, FILES[format].replace(old, new)))


def test_the_public_files_are_read():
    grid = make_grid(
        spec_of(instances=[{"files": str(shared("instances/momst") / f"*.{s}")} for s in ("graph", "tree")])
    )
    assert [len(entry.instance.objectives) for entry in grid.instances] == [2, 2, 2, 2, 3, 4]
    assert [len(entry.exact_front) for entry in grid.instances[4:]] == [272, 39]


@pytest.mark.parametrize("correlation", [-1, -0.8, 0, 0.5])
def test_the_generator_has_the_chosen_correlation(correlation):
    group = {"generate": "correlated", "n": 90, "correlation": [correlation, 1], "weight_count": 3}
    entry, _ = make_grid(spec_of(instances=[group])).instances
    graph = entry.instance.given
    weights = np.array(
        [m[graph.edges] for m in (graph.weights, *map(graph.values_of, ("weight2", "weight3")))]
    )
    assert np.corrcoef(weights)[0, 1:] == pytest.approx(correlation, abs=0.04)
    assert weights.min() >= 0 and weights.max() <= 10 and entry.label.endswith(f"[correlation={correlation}]")


def with_delay(*changes):
    graph = graph_with(2, 5)
    for place, value in changes:
        graph["edge_data"]["w1"][place] = value
    return {"instances": [{"graphs": {"g": graph}}]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"operators": {"ea": {}}}, 'steady-state is for one objective.*"nsga-ii"'),
        ({"operators": {"ea": {"algorithm": "annealing"}}}, "annealing is for one objective"),
        ({"problem": "ocst"}, "nsga-ii is for several objectives"),
        ({"operators": {"ea": {"algorithm": "gsemo", "stop": "optimum"}}}, "no optimum"),
        (
            {"operators": {"ea": {"algorithm": "pareto-local-search", "encoding": "netkey"}}},
            "trees themselves",
        ),
        ({"operators": {"ea": {"algorithm": "weighted-sums"}}, "max_degree": 3}, "without a degree bound"),
        ({"instances": [{"generate": "correlated", "n": 5, "optimum": "solve"}]}, "reference_front"),
        ({"instances": [{"generate": "random", "n": 5}]}, "only one weight"),
        ({"instances": [{"generate": "random", "n": 5, "correlation": 0.5}]}, "has no effect"),
        ({"instances": [{"generate": "correlated", "n": 5, "correlation": 2}]}, "less than or equal to 1"),
        (
            {"instances": [{"generate": "correlated", "n": 5, "reference_front": [[1, 2, 3]]}]},
            "rows of weight",
        ),
        ({"objectives": ["weight", "wieght2"]}, "no 'wieght2'; did you mean 'weight2'"),
        ({"objectives": ["weight"]}, "2 to 10"),
        ({"objectives": "weight"}, "a list of names"),
        ({"objectives": ["weight", "weight"]}, "listed twice"),
        (with_delay(((1, 2), np.nan), ((2, 1), np.nan)), "the edge 1 - 2 has the w1 nan"),
        (with_delay(((1, 2), 5), ((2, 1), 6)), "has the w1 5 and 6"),
    ],
)
def test_what_has_no_meaning_is_refused_with_the_way_on(change, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.plan(spec_of(**change))


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ("1.0, math.nan", "not a finite number"),
        ("1.0, 2.0, 3.0", "should return 2 numbers"),
        ("1.0", "2 numbers"),
    ],
)
def test_an_objective_that_returns_something_else_fails_its_cells(study, returned, message):
    text = (
        f"import math\n@sweep.objective(objectives=['a', 'b'])\ndef both(tree, graph):\n    return {returned}"
    )
    run_here(spec_of(problem=study.define(text)["both"], seeds=1), "s")
    assert all(message in error for error in sweep.open("s").error.values.flat)


def test_a_users_parameter_keeps_the_name_objectives(study):
    text = "@sweep.objective\ndef flat(tree, graph, objectives=2):\n    return objectives"
    ds = study.run(problem=study.define(text)["flat"], objectives=[3, 4])
    assert sweep.summarize(ds, "cost", by="objectives")["mean"].tolist() == [3, 4]


def test_several_numbers_without_names_say_how_to_name_them(study):
    ds = study.run(
        problem=study.define("@sweep.objective\ndef both(tree, graph):\n    return 1.0, 2.0")["both"]
    )
    assert "objectives=[...]" in ds.error.values.flat[0]


def test_a_column_that_is_an_objective_is_not_called_unused(tmp_path):
    (path := tmp_path / "g.csv").write_text(
        "source,target,weight,delay,toll\na,b,1,2,0\nb,c,2,1,0\na,c,3,1,1\n"
    )
    group = {"files": str(path), "problem": "momst", "objectives": ["weight", "delay"]}
    notes = make_grid({"seeds": 1, "steps": 1, "instances": [group], "operators": ["tuned"]}).notes
    assert [note.rpartition(": ")[2] for note in notes if "not used" in note] == ["toll."]
