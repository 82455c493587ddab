import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cpu_fallback import NumpyBackend
from mtsp_gpu.methods.published.parts import permutations as ops
from mtsp_gpu.search.state.random import fold

B = NumpyBackend()


@st.composite
def parents(draw):
    size = draw(st.integers(1, 12))
    a, b = (draw(st.permutations(range(size))) for _ in range(2))
    low = draw(st.integers(0, size - 1))
    return a, b, low, draw(st.integers(low, size - 1))


def run(operator, a, b, low, high, *more):
    """With padding, which must stay put."""
    padding = [len(a), len(a) + 1]
    arrays = [
        np.int32([a + padding]),
        np.int32([b + padding]),
        *(np.int32([[v]]) for v in (low, high, *more)),
    ]
    child = operator(B, *arrays)[0].tolist()
    assert child[len(a) :] == padding
    return child[: len(a)]


@given(parents())
def test_pmx_is_goldberg_and_lingles_swaps(case):
    a, b, low, high = case
    child = list(a)
    for place in range(low, high + 1):
        other = child.index(b[place])
        child[place], child[other] = child[other], child[place]
    assert run(ops.partially_mapped, *case) == child


@given(parents())
def test_ox(case):
    a, b, low, high = case
    places, child = [*range(high + 1, len(a)), *range(high + 1)], list(a)
    rest = [b[place] for place in places if b[place] not in a[low : high + 1]]
    for place, gene in zip(places, rest, strict=False):
        child[place] = gene
    assert run(ops.ordered, *case, len(a)) == child


@given(parents())
def test_minor_mapping_as_shabanpour_words_it(case):
    a, b, low, high = case
    outside = a[:low] + a[high + 1 :]
    child = (
        a[:low] + [None if gene in outside else gene for gene in b[low : high + 1]] + a[high + 1 :]
    )
    unused = iter([gene for gene in b if gene not in child])
    assert run(ops.minor_mapped, *case) == [
        next(unused) if gene is None else gene for gene in child
    ]


@given(parents())
def test_mutations(case):
    a, _, low, high = case
    part = a[low : high + 1]
    swapped = [part[-1], *part[1:-1], part[0]] if high > low else part
    expected = {ops.KEEP: part, ops.REVERSE: part[::-1], ops.SWAP: swapped}
    expected |= {ops.SLIDE_RIGHT: part[1:] + part[:1], ops.SLIDE_LEFT: part[-1:] + part[:-1]}
    for kind, middle in expected.items():
        child = ops.mutate(B, np.int32([a]), *(np.int32([[v]]) for v in (kind, low, high)))
        assert child[0].tolist() == a[:low] + middle + a[high + 1 :]


def test_selection():
    u = np.random.default_rng(0).random((2, 20_000), np.float32)
    drawn = ops.roulette(B, np.float32([[1, 3, 0, 6]]), u[:1])
    assert np.allclose(np.bincount(drawn[0]) / 20_000, [0.1, 0.3, 0, 0.6], atol=0.01)
    winners = ops.tournament(B, np.float32([5, 1, 9]), u)
    assert np.allclose(np.bincount(winners) / 20_000, [3 / 9, 5 / 9, 1 / 9], atol=0.01)


def test_shuffles_are_different_permutations():
    seats = ops.shuffled(
        B, fold(np.zeros(1, np.uint32), np.arange(160, dtype=np.int32)).reshape(2, 80)
    )
    assert (np.sort(seats) == np.arange(80)).all()
    assert (seats[0] != seats[1]).sum() > 60
