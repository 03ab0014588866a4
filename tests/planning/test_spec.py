import numpy as np
import pytest

import sweep
from sweep.planning.grid import make_grid
from tests.support import ROOT, small_spec, write_spec


def operator(**settings):
    return {"operators": {"x": settings}}


def group(**keys):
    return {"instances": [{"generate": "random", "n": 5} | keys]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"step": 5}, "step: unknown key; did you mean 'steps'"),
        ({"problem": "ocs"}, "problem: .*did you mean 'ocst'"),
        ({"seeds": 0}, "seeds:"),
        ({"seeds": [1, 1]}, "seeds: 1 is listed twice"),
        ({"seeds": 10**7}, "the grid is too large"),
        ({"steps": {6: 10}}, "steps: there is no budget for n = 9"),
        ({"steps": -1}, "steps:"),
        ({"target": "star"}, "target: has no effect"),
        ({"problem": "dcmst"}, "max_degree: is required"),
        ({"plugins": ["absent.py"]}, "plugins: absent.py could not be loaded"),
        (operator(mutaton="none"), "operators.x.mutaton: unknown key; did you mean 'mutation'"),
        (operator(mu=0), "operators.x.mu: should be greater than or equal to 1"),
        (operator(mu=True), "operators.x.mu:"),
        (operator(mu=[]), "operators.x.mu: the list is empty"),
        (operator(mu=[5, 5]), "duplicate label"),
        (operator(crossover_rate=1.5), "operators.x.crossover_rate:"),
        (operator(beta=1), 'operators.x.beta: has no effect .* needs mutation = "heuristic"'),
        (operator(mutation="heuristic", beta=float("nan")), "operators.x.beta:"),
        (operator(encoding="netkey", init="heuristic"), "operators.x.init: unknown value"),
        (operator(preset="hxover, hmut (beta=2)"), "operators.x.preset: .*did you mean"),
        (
            operator(encoding="blob") | {"problem": "dcmst", "max_degree": 3},
            "blob cannot keep a degree bound",
        ),
        (operator(encoding="netkey", mu=10**5) | group(n=2000), "operators.x.mu: the population needs"),
        (group(n=1), r"instances\[0\].n: .* from 2 to 1,000,000"),
        (group(n=10**9), r"instances\[0\].n:"),
        (group(count=10**9), r"instances\[0\].count:"),
        (group(format="ocst"), "format: has no effect with generate"),
        ({"instances": [{"files": "nothing/*.txt"}]}, r"instances\[0\].files: no file matches"),
        ({"instances": [{"generate": "random", "n": 5}] * 2}, "duplicate label 'random-n5-0'"),
        ({"instances": [{"graphs": {"g": np.ones((3, 3))}}]}, "demands: g has no demands"),
    ],
)
def test_a_mistake_is_one_line_that_names_the_key(change, message):
    with pytest.raises(sweep.InputError, match=message) as refusal:
        sweep.plan(small_spec(**change))
    assert "\n" not in str(refusal.value)


def test_lists_expand_without_idle_parameters():
    grid = make_grid(small_spec(**operator(mutation=["heuristic", "none"], beta=[1, 5.5])))
    assert grid.labels["operator"] == [
        "x[beta=1,mutation=heuristic]",
        "x[beta=5.5,mutation=heuristic]",
        "x[mutation=none]",
    ]


def test_the_most_specific_budget_wins():
    groups = [{"generate": "random", "n": 5}, {"generate": "random", "n": 6, "steps": 2}]
    grid = make_grid(small_spec(steps=1, instances=groups, operators={"a": {}, "b": {"steps": {6: 3}}}))
    assert grid.steps.tolist() == [[1, 1], [2, 3]]


def test_a_preset_is_its_parameters():
    spelt_out = {
        "init": "heuristic",
        "crossover": "heuristic",
        "mutation": "heuristic",
        "beta": 1.0,
        "mu": 50,
    }
    first, second = make_grid(
        small_spec(operators={"hxover, hmut (beta=1), hini": {}, "x": spelt_out})
    ).operators
    assert first.operator == second.operator


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_spec_saved_on_windows_finds_files_beside_it(tmp_path, encoding):
    (tmp_path / "tiny [1].txt").write_text("2\n0 3\n3 0\n0 1\n0 0\n")
    path = write_spec(tmp_path, small_spec(instances=[{"files": "*.txt"}]))
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert make_grid(path).labels["instance"] == ["tiny [1]"]


def test_specs_and_plans_display_labels_as_text():
    spec = sweep.Spec(**small_spec(operators={"<b>": {}}))
    assert "&lt;b&gt;" in spec._repr_html_() and "<td>12</td>" in sweep.plan(spec)._repr_html_()


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.toml")), ids=lambda path: path.name)
def test_examples_plan(path):
    assert sweep.plan(path).cells > 0
