import numba
import numpy as np
import pytest
from support.kernels import compiled

from metavrp.jit.decorators import implements, inline
from metavrp.jit.structs import Struct


class Inner(Struct):
    cube: np.ndarray
    scale: float


class Outer(Struct):
    inner: Inner
    points: np.ndarray
    count: int
    flag: bool


@inline
def _kind(struct):
    return 0


@implements(_kind, Inner)
def _kind_of_inner(struct):
    return 1


@compiled
def _exercise(outer):
    cube = outer.inner.cube
    cube[1, 2, 3] = outer.inner.scale
    cube[0][1:][1, 0] = len(cube[0][1:])
    outer.points[outer.count].x = cube[1, 0][2] + cube.shape[2]
    return outer.flag, _kind(outer), _kind(outer.inner)


def test_kernels_read_and_write_the_arrays_of_nested_structs():
    cube = np.arange(24.0).reshape(2, 3, 4)
    expected = cube.copy()
    expected[1, 2, 3], expected[0, 2, 0] = -1.5, 2
    points = np.zeros(3, [("x", "f8"), ("y", "i8")])
    assert _exercise(Outer(Inner(cube, -1.5), points, 2, True)) == (True, 0, 1)
    assert (cube == expected).all()
    assert points["x"].tolist() == [0, 0, 18]


def test_strided_arrays_are_refused():
    with pytest.raises(TypeError, match="contiguous"):
        Inner(np.zeros((4, 4))[:, 1], 1.0)


def test_bounds_are_checked_on_request():
    read = numba.njit(boundscheck=True)(lambda inner, index: inner.cube[index])
    inner = Inner(np.arange(3.0), 1.0)
    assert read(inner, 2) == 2
    with pytest.raises(IndexError):
        read(inner, 3)
