"""What turns the formula of a force or a condition into kernels that the march can call.

A formula is written once, for `Real`. One kernel runs it on lanes for the values, and another on
dual numbers for the derivatives. Each is compiled when it is first used.
"""

from collections.abc import Callable
from importlib import import_module
from typing import TypeAlias

from .._simd import (
    BLOCK,
    WIDTH,
    Callee,
    Real,
    Vector,
    add_scaled,
    dot,
    inlined,
    load_vector,
    plain,
    scaled,
    slope_of,
    slopes_of,
    sqrt,
    store,
    store_vector,
    where,
)
from ._model import Condition, Model, Term
from ._places import Place, Sheet, load_place, varied_place
from ._tracks import body_at, velocity_at

_Acceleration: TypeAlias = Callable[[Model, Term, Place, int], Vector]
_Level: TypeAlias = Callable[[Model, Condition, Place], tuple[Real, Real]]

# Each kernel puts its own formula in the place of these.
_acceleration: _Acceleration
_level: _Level
_seen: Callable[[Model, Condition, Place], Place]

_ROUNDING = 2.0**-48  # 16 units in the last place, more than any condition's formula loses


def _add_force(model: Model, term: Term, places: Sheet, total: Sheet) -> None:
    for first in range(0, WIDTH, BLOCK):
        a = _acceleration(model, term, load_place(places.rows, first), first)  # noqa: F821
        store_vector(total.rows, first, add_scaled(load_vector(total.rows, first), term.size, a))


def _vary_force(model: Model, term: Term, places: Sheet, change: Sheet, out: Sheet) -> None:
    for first in range(0, WIDTH, BLOCK):
        at = varied_place(model.mu, load_place(places.rows, first), change.rows)
        a = scaled(term.size, _acceleration(model, term, at, first))  # noqa: F821
        store_vector(out.rows, first, (plain(a[0]), plain(a[1]), plain(a[2])))
        store_vector(out.rows, 3 * WIDTH + first, slopes_of(a))


def _from_attractor(model: Model, condition: Condition, at: Place) -> Place:
    return at


def _from_other_body(model: Model, condition: Condition, at: Place) -> Place:
    r = add_scaled(at.r, -1.0, body_at(model, condition.centre, at.t))
    v = add_scaled(at.v, -1.0, velocity_at(model, condition.centre, at.t))
    radius = sqrt(dot(r, r))
    return Place(at.t, r, v, at.mass, radius, 2.0 * condition.mu / radius - dot(v, v))


@inlined
def _signed(condition: Condition, value: Real, size: Real) -> Real:
    """Exactly zero where the sign would be noise."""
    return condition.sign * (value - where(abs(value) <= _ROUNDING * size, plain(value), 0.0))


def _fill_levels(model: Model, condition: Condition, places: Sheet, count: int, out: Sheet) -> None:
    for first in range(0, count, BLOCK):
        at = _seen(model, condition, load_place(places.rows, first))  # noqa: F821
        value, size = _level(model, condition, at)  # noqa: F821
        store(out.rows, first, _signed(condition, value, size))


def _vary_level(
    model: Model, condition: Condition, places: Sheet, change: Sheet, out: Sheet
) -> None:
    at = varied_place(model.mu, load_place(places.rows, 0), change.rows)
    value, _ = _level(model, condition, _seen(model, condition, at))  # noqa: F821
    store(out.rows, 0, condition.sign * slope_of(value))


def _named(module: str, name: str) -> object:
    return getattr(import_module(module), name)


class _Kernels:
    def __init__(self, formula: Callable[..., object]) -> None:
        self._name, self.__doc__ = (formula.__module__, formula.__name__), formula.__doc__

    def __reduce__(self) -> tuple[object, ...]:
        return _named, self._name


class ForceModel(_Kernels):
    """Decorates ``formula(model, term, at, first)``: the acceleration, for ``term.size`` = 1.

    ``at`` is the block of nodes that starts with node ``first``. ``values`` adds the acceleration
    to three rows. ``slopes`` writes it, and then its derivative along a change of the places.
    """

    def __init__(self, formula: _Acceleration) -> None:
        super().__init__(formula)
        self.values = Callee(_add_force, _acceleration=formula)
        self.slopes = Callee(_vary_force, _acceleration=formula)

    @classmethod
    def of_kernels(cls, module: str, name: str, values: Callee, slopes: Callee) -> "ForceModel":
        """For a force that needs all the nodes at once. It is found again by those names."""
        model = cls.__new__(cls)
        model._name, model.values, model.slopes = (module, name), values, slopes
        return model


class ConditionModel(_Kernels):
    """Decorates ``formula(model, condition, at)``, which gives two numbers.

    The first is positive where the condition holds. The second is the size of its terms, whose
    rounding hides a smaller value. ``values`` and ``slopes`` are indexed by whether the place is
    taken about another body than the attractor.
    """

    def __init__(self, formula: _Level) -> None:
        super().__init__(formula)
        centres = _from_attractor, _from_other_body
        self.values = [Callee(_fill_levels, _level=formula, _seen=seen) for seen in centres]
        self.slopes = [Callee(_vary_level, _level=formula, _seen=seen) for seen in centres]
