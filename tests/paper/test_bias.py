import pytest

import sweep


@sweep.mutation
def towards_a_hub(tree, graph, rng):
    tree[1 + rng.integers(graph.n - 1)] = 0


def profile(operators):
    return sweep.bias(operators, n=15, instances=10, steps=3000).droplevel("operator")


def test_a_custom_operators_pull_towards_stars_is_found():
    table = profile(towards_a_hub)
    assert table["mean"]["mutation: distance to a star"] < 1 < table.unbiased["mutation: distance to a star"]
    assert (
        0.8 < table["mean"]["mutation: edges changed"] < 1
        and not table.index.str.startswith("crossover").any()
    )


def test_built_in_operators():
    plain, biased, pruefer = (
        profile("nohxover, nohmut"),
        profile("hxover, hmut (beta=1)"),
        profile({"encoding": "pruefer"}),
    )
    for measure in ("crossover: distance to the MST", "mutation: distance to the MST"):
        assert plain.unbiased[measure] == pytest.approx(14 * (1 - 2 / 15), abs=0.05)
        assert biased.high[measure] < plain.low[measure] < plain.unbiased[measure] < plain.high[measure]
    assert (
        plain["mean"]["crossover: share of edges inherited"]
        == 1
        > pruefer.high["crossover: share of edges inherited"]
    )
    assert plain["mean"]["mutation: edges changed"] == 1 < pruefer.low["mutation: edges changed"]
