"""Broadcasting, threads, and every form of good and bad input."""

import tracemalloc

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Column, MaskedColumn
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked
from support import KM3_S2, KM_S, distance

import poliastro_unified as pu
from poliastro_unified import core

CLEAN = {
    "k": np.array([4e5, 3e5, 5e5]),
    "r0": np.array([[7e3, 0, 1], [0, 8e3, 2], [9e3, 4, 0]]),
    "v0": np.array([[0.0, 8, 1], [9, 0, 1], [1, 12, 0]]),
    "tof": np.array([600.0, -1200, 86400]),
}
UNITS = {"k": KM3_S2, "r0": u.km, "v0": KM_S, "tof": u.s}
QUANTITIES = {name: CLEAN[name] * UNITS[name] for name in CLEAN}


def random_inputs(k, r0, v0, tof):
    rng = np.random.default_rng(0)
    return (
        rng.uniform(0.5, 2, k),
        rng.normal(size=(*r0, 3)),
        rng.normal(size=(*v0, 3)),
        rng.normal(0, 9, tof),
    )


@pytest.mark.parametrize(
    "shapes",
    [
        ((), (), (), (101,)),
        ((), (70,), (70,), ()),
        ((37,), (), (), ()),
        ((), (3, 1), (3, 1), (75,)),
        ((), (40,), (40,), (3, 1)),
        ((2, 1, 1), (5, 1), (1, 1), (2, 1, 7)),
        ((), (50, 1), (), (2,)),
        ((1,), (1,), (), (1, 1)),
    ],
)
def test_a_batch_equals_its_states_one_by_one_bit_for_bit(shapes):
    k, r0, v0, tof = random_inputs(*shapes)
    batch, shape = core.propagate_with_stm(k, r0, v0, tof), np.broadcast_shapes(*shapes)
    full = [
        np.broadcast_to(x, shape + inner)
        for x, inner in ((k, ()), (r0, (3,)), (v0, (3,)), (tof, ()))
    ]
    assert np.array_equal(core.propagate(*full), batch[:2])
    for index in np.ndindex(shape):
        alone = core.propagate_with_stm(*(x[index] for x in full))
        assert all(np.array_equal(a, b[index]) for a, b in zip(alone, batch, strict=True))


def test_views_that_only_repeat():
    r, _ = core.propagate(1, np.broadcast_to(1.0, (100, 3)), [0, 1, 0], np.broadcast_to(2.0, 100))
    assert np.array_equal(r, np.tile(core.propagate(1, [1, 1, 1], [0, 1, 0], 2)[0], (100, 1)))


@pytest.mark.parametrize("workers", [None, 2, 3, 50])
def test_threads_change_no_bit(workers):
    inputs = random_inputs((), (401, 1), (401, 1), (499,))
    assert np.array_equal(
        core.propagate(*inputs, workers=workers), core.propagate(*inputs, workers=1)
    )


def test_broadcast_inputs_are_not_expanded():
    k, r0, v0, tof = random_inputs((), (500, 1), (500, 1), (1000,))
    r0 = np.broadcast_to(r0.astype(np.float32), (500, 1000, 3))
    core.propagate(k, r0[0], v0[0], tof)
    tracemalloc.start()
    r, v = core.propagate(k, r0, v0, tof)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.05 * (r.nbytes + v.nbytes)


def read_only(array):
    return np.frombuffer(b" " + array.tobytes(), offset=1).reshape(array.shape)  # and unaligned


FORMS = {
    "list": np.ndarray.tolist,
    "integers": lambda x: x.astype(np.int64),
    "float32": lambda x: x.astype(np.float32),
    "big-endian": lambda x: x.astype(">f8"),
    "strided": lambda x: np.repeat(x, 2, axis=-1)[..., ::2],
    "reversed": lambda x: x[::-1].copy()[::-1],
    "Fortran": np.asfortranarray,
    "read-only": read_only,
    "column": Column,
    "nothing masked": np.ma.array,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_array_gives_what_clean_input_gives(form):
    given = {name: FORMS[form](value) for name, value in CLEAN.items()}
    assert np.array_equal(core.propagate(**given), core.propagate(**CLEAN))
    assert all(np.array_equal(given[name], CLEAN[name]) for name in CLEAN)
    assert all(value.flags.writeable for value in CLEAN.values())


@pytest.mark.parametrize(
    "changed",
    [
        {
            "k": QUANTITIES["k"].si,
            "r0": QUANTITIES["r0"].to(u.au),
            "v0": QUANTITIES["v0"].to(u.au / u.day),
        },
        {"tof": np.float32([10, -20, 1440]) * u.min},
        {"tof": TimeDelta(QUANTITIES["tof"])},
        {"tof": [10 * u.min, -1200 * u.s, 1 * u.day]},
        {"r0": Column(CLEAN["r0"] * 1e3, unit="m"), "tof": MaskedColumn(CLEAN["tof"], unit="s")},
    ],
)
def test_any_compatible_units(changed):
    r, v = pu.propagate(**{**QUANTITIES, **changed})
    assert (r.unit, v.unit) == (u.km, KM_S)
    assert distance([r.value, v.value], core.propagate(**CLEAN)) < 1e-14


def test_empty_arrays():
    assert core.propagate(1, [1, 0, 0], [0, 1, 0], [])[0].shape == (0, 3)
    assert core.propagate_with_stm(1, np.empty((0, 1, 3)), [0, 1, 0], [1, 2])[2].shape == (
        0,
        2,
        6,
        6,
    )


def spoiled(name, value):
    array = CLEAN[name].copy()
    array[1:] = value
    return array


@pytest.mark.parametrize("name", CLEAN)
@pytest.mark.parametrize(
    ("value", "cause"), [(np.nan, "NaN"), (np.inf, "infinite"), (-np.inf, "infinite")]
)
@pytest.mark.parametrize("tof", [0.0, 5.0])
def test_non_finite_values_are_named(name, value, cause, tof):
    with pytest.raises(ValueError, match=f"^{name} is {cause}.* at index 1$"):
        core.propagate(**{**CLEAN, "tof": tof, name: spoiled(name, value)})


@pytest.mark.parametrize(
    ("changed", "error", "message"),
    [
        ({"k": spoiled("k", 0)}, ValueError, "k is not positive at index 1"),
        ({"k": -1, "tof": 0}, ValueError, "k is not positive"),
        ({"r0": spoiled("r0", 0)}, ValueError, "r0 is the zero vector at index 1"),
        ({"v0": [1, 2]}, ValueError, r"v0 must have shape \(..., 3\)"),
        ({"tof": [1, 2]}, ValueError, r"do not broadcast.*tof \(2,\)"),
        ({"r0": [[1, 2, 3], [1]]}, ValueError, "r0 must be an array of real"),
        ({"tof": 1j}, TypeError, "tof must be an array of real"),
        ({"tof": "1"}, TypeError, "tof must be an array of real"),
        ({"tof": None}, TypeError, "tof must be an array of real"),
        ({"tof": np.timedelta64(1, "h")}, TypeError, "tof must be an array of real"),
        ({"tof": 1 * u.h}, TypeError, "tof must be plain numbers"),
        ({"r0": list(QUANTITIES["r0"])}, TypeError, "r0 must be plain numbers"),
        ({"workers": 0}, ValueError, "workers must be at least 1"),
        ({"workers": 1.5}, TypeError, "workers must be an integer"),
        ({"nan_policy": "omit"}, ValueError, "nan_policy"),
        (
            {"tof": [np.nan, np.inf, 1], "nan_policy": "propagate"},
            ValueError,
            "tof is infinite at index 1",
        ),
    ],
)
def test_bad_floats(changed, error, message):
    with pytest.raises(error, match=message):
        core.propagate(**{**CLEAN, **changed})


@pytest.mark.parametrize("name", CLEAN)
def test_missing_and_wrong_units_are_named(name):
    for value in CLEAN[name], CLEAN[name] * u.kg, Column(CLEAN[name]):
        with pytest.raises(u.UnitsError, match=f"^{name} needs units"):
            pu.propagate(**{**QUANTITIES, name: value})


def test_an_instant_is_no_duration():
    with pytest.raises(TypeError, match="tof must be a duration"):
        pu.propagate(**{**QUANTITIES, "tof": Time("2020-01-01")})


def masked_time_delta(values, mask):
    delta = TimeDelta(values * u.s)
    delta[mask] = np.ma.masked
    return delta


@pytest.mark.parametrize(
    "masked",
    [
        lambda values, mask: MaskedColumn(values, mask=mask, unit="s"),
        lambda values, mask: Masked(values * u.s, mask=mask),
        lambda values, mask: np.where(mask, np.nan, values) * u.s,
        masked_time_delta,
    ],
)
def test_masked_entries_raise_or_come_back_nan(masked):
    mask = np.array([False, True, False])
    given = {**QUANTITIES, "tof": masked(CLEAN["tof"], mask)}
    with pytest.raises(ValueError, match="tof is NaN or masked at index 1"):
        pu.propagate(**given)
    got = np.array([x.value for x in pu.propagate(**given, nan_policy="propagate")])
    assert np.isnan(got[:, mask]).all()
    assert distance(got[:, ~mask], np.array(core.propagate(**CLEAN))[:, ~mask]) < 1e-14


@pytest.mark.parametrize("name", CLEAN)
def test_one_nan_spoils_its_whole_row_and_no_other(name):
    given = {**CLEAN, "tof": np.array([600.0, 0, 5])}
    expected, array = core.propagate_with_stm(**given), given[name].copy()
    array[(1, 2) if array.ndim == 2 else 1] = np.nan
    got = core.propagate_with_stm(**{**given, name: array}, nan_policy="propagate")
    for result, clean in zip(got, expected, strict=True):
        assert np.isnan(result[1]).all()
        assert np.array_equal(result[::2], clean[::2])
