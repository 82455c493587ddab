import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from cpu_fallback import NumpyBackend
from mtsp_gpu.search.breeding.bit_sets import BitSets


@given(arrays(np.int32, (9, 4), elements=st.integers(-16, 47), fill=st.nothing()))
def test_bits_rank_what_was_put_in_and_notice_repeats(number):
    backend, every = NumpyBackend(), np.arange(48, dtype=np.int32)
    sets = BitSets.of(backend, 48, number.clip(0), number >= 0)
    below = sets.below(backend, np.tile(every[:, None], 4))
    held, unpacked = (part.swapaxes(0, 1).reshape(48, 4) for part in sets.unpacked(backend, 2))
    for trial, column in enumerate(number.T):
        given = column[column >= 0]
        assert (sets.count[trial] == len(given)) == (len(set(given)) == len(given))
        if sets.count[trial] == len(given):
            assert (held[:, trial] == np.isin(every, given)).all()
            assert (below[:, trial] == (given < every[:, None]).sum(axis=1)).all()
            assert (unpacked[:, trial] == below[:, trial]).all()
