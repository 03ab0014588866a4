"""A plug-in may use any function of an installed package, whatever kind of object that is."""

import math

import pytest


@pytest.mark.parametrize(
    ("preamble", "call", "expected"),
    [
        ("from scipy.special import erf", "erf(1.0)", math.erf(1)),
        ("from scipy.special import gamma as g", "g(5.0)", 24),
        ("from scipy import special", "special.expit(0.0)", 0.5),
        ("from numpy import hypot", "hypot(3.0, 4.0)", 5),
        ("from scipy.stats import norm", "norm.cdf(0.0)", 0.5),
        ("from scipy.stats import norm; cdf = norm.cdf", "cdf(0.0)", 0.5),
        ("total = np.add.reduce", "total(np.arange(4.0))", 6),
    ],
)
def test_functions_of_packages(study, preamble, call, expected):
    parts = study.define(f"{preamble}\n@sweep.objective\ndef cost(tree, graph):\n    return float({call})\n")
    group = {"generate": "random", "n": 5, "problem": parts["cost"]}
    assert study.cost(instances=[group]) == pytest.approx(expected)
