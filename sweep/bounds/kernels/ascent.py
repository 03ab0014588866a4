"""Wong's dual ascent for a Steiner arborescence, in integers, so that its bound is exact."""

from sweep.compiled.intrinsics import signed
from sweep.compiled.jit import entry, inlined
from sweep.compiled.structs import IndexRows, Indices, Ints, Struct

DONE = 2**61


class Ascent(Struct):
    """A directed graph whose arcs are sorted by their heads, and the state of an ascent on it."""

    changing = ("bound", "visit", "arcs", "read")

    root: int
    first: Ints  # each node's first entering arc
    tails: Indices
    reduced: Ints  # what is left of each arc's cost
    terminals: Ints
    sizes: Ints  # of each terminal's last cut, or DONE
    raised: Ints  # how many cuts each terminal has had
    joined: IndexRows  # [terminal, node]: the first of those cuts that held the node. It may have no rows.
    seen: Ints  # the visit in which a node was last reached
    waiting: Ints  # 1 for a terminal that is not done
    nodes: Indices
    cut: Indices
    bound: int
    visit: int
    arcs: int  # in the last cut
    read: int  # arcs, in this call


@inlined
def _find_cut(state: Ascent, terminal: int) -> int:
    """List the nodes that reach a terminal at no cost, and the arcs into them.

    Return the number of nodes, or 0 if the terminal needs no more cuts.
    """
    state.visit += 1
    visit, nodes, cut, seen = state.visit, state.nodes, state.cut, state.seen
    nodes[0], seen[terminal] = terminal, visit
    count, place, listed = 1, 0, 0
    while place < count:
        head = nodes[place]
        place += 1
        state.read += state.first[head + 1] - state.first[head]
        for arc in range(state.first[head], state.first[head + 1]):
            tail = signed(state.tails[arc])
            if seen[tail] == visit:
                continue
            if state.reduced[arc]:
                cut[listed] = arc
                listed += 1
            elif tail == state.root or state.waiting[tail]:
                return 0
            else:
                nodes[count], seen[tail] = tail, visit
                count += 1
    arcs = 0
    for i in range(listed):
        cut[arcs] = cut[i]
        arcs += seen[state.tails[cut[i]]] != visit
    state.arcs, state.read = arcs, state.read + listed
    return count


@entry
def ascend(state: Ascent, most_read: int) -> int:
    """Raise the smallest cut, again and again, and return the arcs that were read. It can be called again.

    A terminal that the root cannot reach sets the bound to DONE.
    """
    state.read = 0
    while state.read < most_read:
        chosen = 0
        for k in range(len(state.terminals)):
            if state.sizes[k] < state.sizes[chosen]:
                chosen = k
        if state.sizes[chosen] == DONE:
            break
        count = _find_cut(state, state.terminals[chosen])
        arcs = state.arcs
        state.read += len(state.terminals) // 2 + 1
        if count == 0:
            state.sizes[chosen], state.waiting[state.terminals[chosen]] = DONE, 0
            continue
        if arcs == 0:
            state.bound = DONE
            break
        least = DONE
        for arc in state.cut[:arcs]:
            least = min(least, state.reduced[arc])
        for arc in state.cut[:arcs]:
            state.reduced[arc] -= least
        state.bound += least
        state.sizes[chosen] = arcs
        state.raised[chosen] += 1
        if state.joined.shape[0]:
            for node in state.nodes[:count]:
                if state.joined[chosen, node] == 0:
                    state.joined[chosen, node] = state.raised[chosen]
        if state.bound >= DONE:
            break
    return state.read
