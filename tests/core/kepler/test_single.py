"""One state from Python and from jitted code, and results into the caller's buffers."""

import numpy as np
import pytest
from numba import njit

from poliastro_unified import core

R0, V0 = np.array([1, 0.2, 0.1]), np.array([0.1, 1.1, 0.3])


@njit(fastmath=True)
def jitted(k, r0, v0, tof):
    return core.propagate(k, r0, v0, tof)


def test_every_way_gives_the_bits_of_the_batch():
    rng = np.random.default_rng(6)
    r0, v0, tof = rng.normal(size=(200, 3)), rng.normal(size=(200, 3)), rng.normal(size=200) ** 5
    expected = np.stack(core.propagate(1.0, r0, v0, tof), axis=1)
    for way in core.propagate, jitted:
        assert np.array_equal([way(1.0, *row) for row in zip(r0, v0, tof, strict=True)], expected)
    for odd in R0.astype(">f8"), np.repeat(R0, 2)[::2], np.broadcast_to(R0, 3), R0.astype(object):
        assert np.array_equal(
            core.propagate(1, odd, V0, 2), np.squeeze(core.propagate(1, [R0], V0, 2))
        )


@pytest.mark.parametrize(
    "arguments",
    [
        (-1.0, R0, V0, 1.0),
        (np.nan, R0, V0, 1.0),
        (1.0, 0 * R0, V0, 0.0),
        (1.0, R0, V0 * np.inf, 1.0),
        (1.0, R0, V0, np.nan),
        (1.0, R0, 1e9 * V0, 1e308),
    ],
)
def test_jitted_code_gets_the_same_refusals(arguments):
    with pytest.raises((ValueError, OverflowError)) as refusal:
        core.propagate(*arguments)
    with pytest.raises(refusal.type) as from_jitted:
        jitted(*arguments)
    assert str(from_jitted.value) == str(refusal.value)


def test_options_in_jitted_code():
    @njit
    def into(r, v, tof):
        core.propagate(1, (1, 0, 0), [0.0, 1.0, 0.0], tof, nan_policy="propagate", out=(r, v))

    into(*(buffers := np.zeros((2, 3))), np.pi)
    assert buffers == pytest.approx(-np.eye(3)[:2])
    into(*buffers, np.nan)
    assert np.isnan(buffers).all()
    with pytest.raises(ValueError, match="r0 must have shape"):
        jitted(1.0, np.ones(2), V0, 1.0)


def test_out_may_be_strided_or_the_input_itself():
    times, state = np.arange(70.0), np.tile(np.r_[R0, V0], (70, 1))
    expected = core.propagate(1, R0, V0, times)
    for out in (np.empty((70, 3)), np.empty((70, 3))), (state[:, :3], state[:, 3:]):
        r, v = core.propagate(1, state[:, :3], state[:, 3:], times, out=out)
        assert (r is out[0], v is out[1], np.array_equal(out, expected)) == (True, True, True)


@pytest.mark.parametrize(
    ("second", "tof", "error", "message"),
    [
        (np.zeros(3), [1, 2], ValueError, r"out\[1\] must have shape \(2, 3\)"),
        (np.zeros((2, 3), np.float32), [1, 2], TypeError, "float64"),
        (np.broadcast_to(0.0, (2, 3)), [1, 2], ValueError, "read-only"),
        (None, [1, 2], ValueError, "overlap"),
        (np.zeros((2, 3)), [1, np.nan], ValueError, "tof is NaN"),
    ],
)
def test_out_is_left_alone_after_a_refusal(second, tof, error, message):
    first = np.zeros((2, 3))
    with pytest.raises(error, match=message):
        core.propagate(1, R0, V0, tof, out=(first, first if second is None else second))
    assert not first.any()
