"""A child's keys, written out only if it survives.

Most children are rejected, and their tree needs few of the m keys. So the newest child is only a recipe:
which keys come from which parent, and the mutated ones. It is settled when work on another row begins.
"""

import numpy as np

from sweep.compiled.intrinsics import LANES, blend_lanes, call, padded, signed
from sweep.compiled.jit import entry, inlined
from sweep.compiled.rng import below, fill_bits
from sweep.compiled.structs import Indices, IntRows, Ints, Struct, view_as
from sweep.search.encodings.strings import one_point, reals
from sweep.search.encodings.strings.reals import KEY_RANGE, random_key
from sweep.search.parts import Setup
from sweep.search.state import Run

NONE = -1


class Keys(Struct):
    changing = ("child", "mother", "father", "mutations")

    # The recipe. A bit for each key says that it is inherited; if neither does, the child's row has it.
    child: int
    mother: int
    father: int
    from_mother: Indices
    from_father: Indices
    mutated: Indices
    mutations: int
    # Each row's keys below `limit` in ascending order; `listed` is NONE until they are known.
    limit: int
    low: IntRows
    listed: Ints
    # Addresses of entries, so that each is compiled once.
    settle: int
    redraw: int
    decode_in_order: int  # 0 unless it is needed


as_keys = view_as(Keys)


def new_keys(setup: Setup) -> Keys:
    # A random graph becomes connected at about n ln(n) / 2 edges. Any limit gives the same trees.
    expected = min(setup.m, setup.n * (setup.n.bit_length() + 1) // 3)
    from_mother, from_father = np.zeros((2, padded(setup.m) // LANES), np.uint32)
    return Keys(
        child=NONE,
        settle=settle.for_nodes(setup.n).address,
        redraw=reals.redraw.for_nodes(setup.n).address,
        from_mother=from_mother,
        from_father=from_father,
        mutated=np.zeros(setup.m, np.uint32),
        limit=KEY_RANGE * expected // setup.m,
        low=np.zeros((setup.rows, min(setup.m, 3 * expected // 2 + 24) + 1), np.int64),
        listed=np.full(setup.rows, NONE),
    )


@inlined
def has_bit(bits: Indices, gene: int) -> int:
    return signed(bits[np.uint64(gene) // np.uint64(LANES)]) >> (gene & (LANES - 1)) & 1


@inlined
def key_of(run: Run, keys: Keys, row: int, gene: int) -> int:
    """Return a row's key, also if the row is only a recipe."""
    if row == keys.child:
        row += has_bit(keys.from_mother, gene) * (keys.mother - row) + has_bit(keys.from_father, gene) * (
            keys.father - row
        )
    return signed(run.genes[np.uint64(row), np.uint64(gene)])


@entry
def settle(run: Run) -> None:
    """Write out the keys of the child that is only a recipe, if there is one."""
    keys, saved = as_keys(run.encoding_state), run.scratch.keys
    if keys.child != NONE:
        genes, mutated = run.genes[keys.child], keys.mutated[: keys.mutations]
        of_mother, of_father = run.genes[keys.mother], run.genes[keys.father]
        for i in range(len(mutated)):
            saved[i] = genes[mutated[i]]
        for block in range(len(keys.from_mother)):
            blend_lanes(genes, of_mother, of_father, block * LANES, signed(keys.from_mother[block]))
        for i in range(len(mutated)):
            genes[mutated[i]] = saved[i]
        keys.child = NONE


@inlined
def _begin(run: Run, keys: Keys, child: int, mother: int, father: int) -> None:
    if keys.child != child:
        call(keys.settle, run)
    keys.child, keys.mother, keys.father, keys.mutations = child, mother, father, 0
    keys.listed[child] = NONE


@inlined
def _before_writing(run: Run, row: int) -> None:
    keys = as_keys(run.encoding_state)
    call(keys.settle, run)
    keys.listed[row] = NONE


@entry
def copy_keys(run: Run, row: int, other: int) -> None:
    keys = as_keys(run.encoding_state)
    if row == other:
        _before_writing(run, row)
        return
    _begin(run, keys, row, other, other)
    for block in range(len(keys.from_mother)):
        keys.from_mother[block], keys.from_father[block] = 2**LANES - 1, 0


@entry
def cross(run: Run, child: int, mother: int, father: int) -> None:
    keys = as_keys(run.encoding_state)
    _begin(run, keys, child, mother, father)
    fill_bits(run.rng, keys.from_mother)
    for block in range(len(keys.from_mother)):
        keys.from_father[block] = ~keys.from_mother[block]


@entry
def mutate(run: Run, row: int, count: int) -> None:
    """Redraw `count` keys, at positions that Floyd's method chooses as in `choose_genes`.

    A position is taken if the recipe has it from neither parent.
    """
    keys = as_keys(run.encoding_state)
    if keys.child != row or keys.mutations:
        _before_writing(run, row)
        call(keys.redraw, run, row, count)
        return
    for i in range(count):
        last = run.gene_count - count + i
        gene = below(run.rng, last + 1)
        if not has_bit(keys.from_mother, gene) | has_bit(keys.from_father, gene):
            gene = last
        block, kept = np.uint64(gene) // np.uint64(LANES), ~(1 << (gene & (LANES - 1)))
        keys.from_mother[block] &= kept
        keys.from_father[block] &= kept
        keys.mutated[i] = gene
    keys.mutations, keys.listed[row] = count, NONE
    for position in keys.mutated[:count]:
        run.genes[row, position] = random_key(run)


@entry
def draw(run: Run, row: int) -> None:
    _before_writing(run, row)
    for gene in range(run.gene_count):
        run.genes[row, gene] = random_key(run)


@entry
def cross_at_one_point(run: Run, child: int, mother: int, father: int) -> None:
    _before_writing(run, child)
    one_point.cut_and_join(run, child, mother, father)
