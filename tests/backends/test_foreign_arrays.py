"""Arrays that a user hands over from a GPU."""

import numpy as np
import pytest

import mtsp_gpu as mtsp

COORDS = np.random.default_rng(0).random((2, 6, 2))


class Tensor:
    """Refuses what a tensor of Torch 2.8 refuses, on a GPU or while it tracks gradients."""

    def __init__(self, array, *, on_gpu=True, requires_grad=False):
        self._array, self._on_gpu, self.requires_grad = np.asarray(array), on_gpu, requires_grad
        self.shape, self.ndim = self._array.shape, self._array.ndim

    def detach(self):
        return Tensor(self._array, on_gpu=self._on_gpu)

    def cpu(self):
        return Tensor(self._array, on_gpu=False, requires_grad=self.requires_grad)

    @property
    def __cuda_array_interface__(self):
        if not self._on_gpu:
            raise AttributeError("not a CUDA tensor")
        if self.requires_grad:
            raise RuntimeError("it requires grad")
        return {}

    def __array__(self, dtype=None, copy=None):
        if self._on_gpu:
            raise TypeError("it is on a GPU")
        if self.requires_grad:
            raise RuntimeError("it requires grad")
        return self._array

    def __dlpack__(self, stream=None):
        raise BufferError("NumPy cannot take it from a GPU, nor with its gradients")


@pytest.mark.parametrize("on_gpu", [False, True])
@pytest.mark.parametrize("requires_grad", [False, True])
def test_tensors_are_taken_wherever_they_are(on_gpu, requires_grad):
    def tensor(array):
        return Tensor(array, on_gpu=on_gpu, requires_grad=requires_grad)

    def answers(given):
        options = {"backend": "numpy", "iterations": 1}
        problem = mtsp.Problem(given(COORDS[0]), 2, speed=given([1.0, 2.0]))
        stack = mtsp.solve_stack(given(COORDS), 2, service=given(COORDS[:, :, 0]), **options)
        return mtsp.solve(problem, **options).lengths, stack.lengths.tolist()

    assert answers(tensor) == answers(np.asarray)
