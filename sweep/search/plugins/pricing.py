"""A custom objective's cheap price for an edge exchange.

It only rejects children, and those that it lets through are priced in full. So rounding cannot add up, a
result has the bits that it has without it, and a wrong price shows.
"""

import math

from sweep.compiled.intrinsics import call
from sweep.compiled.jit import entry, inlined
from sweep.graphs.rooted import edges_not_in
from sweep.search.plugins.exchange import OF_EXCHANGE, WRONG_PRICE, Plugin, as_plugin
from sweep.search.state import NO_PARENT, Run

_TOLERANCE = 1e-7
_CHECKED_ONE_IN = 64  # of the children that it rejects


@inlined
def _one_exchange_from(run: Run, plugin: Plugin, row: int, base: int) -> bool:
    tree, found = run.trees[row], run.scratch.left
    if base == NO_PARENT or run.cost[base] == math.inf or edges_not_in(tree, run.trees[base], found) != 1:
        return False
    plugin.u, plugin.v = found[0], tree[found[0]]
    edges_not_in(run.trees[base], tree, found)
    plugin.removed = found[0]
    return True


@entry
def evaluate(run: Run, row: int, mother: int, father: int) -> None:
    plugin = as_plugin(run.problem_state)
    if _one_exchange_from(run, plugin, row, mother):
        base = mother
    elif father != mother and _one_exchange_from(run, plugin, row, father):
        base = father
    else:
        call(plugin.price_fully, run, row, mother, father)
        return
    call(plugin.price_exchange, run, base)
    estimate = run.cost[base] + plugin.change
    slack = _TOLERANCE * (abs(run.cost[base]) + (abs(plugin.change) if estimate < math.inf else 0))
    if run.fault or (estimate > run.cutoff + slack and run.step % _CHECKED_ONE_IN):
        run.cost[row] = estimate
        return
    call(plugin.price_fully, run, row, mother, father)
    if not (run.fault or estimate == run.cost[row] or abs(estimate - run.cost[row]) <= slack):
        run.fault, run.faulty_plugin = WRONG_PRICE, OF_EXCHANGE
