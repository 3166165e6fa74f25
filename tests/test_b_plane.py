import numpy as np
import pytest
from astropy import units as u

from poliastro_unified import OsculatingPropagator, unified
from poliastro_unified.host import Earth, Moon, Orbit

KM_S, K, COAST = u.km / u.s, Earth.k.to_value(u.km**3 / u.s**2), OsculatingPropagator([])


def flyby(ecc, tof=0):
    """From periapsis on the x axis, about z."""
    v = [0, np.sqrt(K * (1 + ecc) / 7000), 0] * KM_S
    return COAST.solve(Orbit.from_vectors(Earth, [7000, 0, 0] * u.km, v), tof * u.s)


@pytest.mark.parametrize("tof", [-1e9, -1e4, 0, 1e9])
@pytest.mark.parametrize("ecc", [1 + 1e-6, 1.5, 100])
def test_turning_angle_and_impact_parameter(ecc, tof):
    aim, half_turn = flyby(ecc, tof).b_plane(), np.arcsin(1 / ecc)
    speed, b = np.sqrt(K * (ecc - 1) / 7000), 7000 * np.sqrt((ecc + 1) / (ecc - 1))
    sine, cosine = np.sin(half_turn), np.cos(half_turn)
    assert aim.v_infinity.value / speed == pytest.approx([sine, cosine, 0], abs=1e-8)
    assert aim.b_vec.value / b == pytest.approx([cosine, -sine, 0], abs=1e-8)
    assert [aim.b.value, aim.bt.value, aim.r_p.value] == pytest.approx([b, b, 7000], rel=1e-8)


@pytest.mark.parametrize(
    ("r", "v", "bt", "br"),
    [
        ([-1e15, 0, 9000], [5, 0, 0], 0, -9000),
        ([3000, 4000, -1e15], [0, 0, 5], None, None),
        ([0, 0, -1e5], [0, 0, 5], 0, 0),
    ],
)
def test_axes_from_afar(r, v, bt, br):
    aim = COAST.solve(Orbit.from_vectors(Earth, r * u.km, v * KM_S), 0 * u.s).b_plane()
    if bt is None:  # along z, where T is x
        bt, br = r[:2]
    assert [aim.bt.value, aim.br.value] == pytest.approx([bt, br], abs=1e-3)
    assert aim.b.value * np.sin(aim.angle).value == pytest.approx(br, abs=1e-3)


def test_the_default_is_the_last_attractor():
    arc = flyby(2, 1e4)
    longer = arc.then(unified, 0 * u.s, about=Moon)
    assert longer.b_plane().b_vec.value == pytest.approx(arc.b_plane(Moon).b_vec.value)
    assert longer.b_plane(Earth).r_p.value == pytest.approx(7000)


@pytest.mark.parametrize(("ecc", "conic"), [(0.5, "an ellipse"), (1, "a parabola")])
def test_other_conics_are_refused(ecc, conic):
    with pytest.raises(ValueError, match=f"{conic}.* about Earth.*needs a hyperbola"):
        flyby(ecc).b_plane()
