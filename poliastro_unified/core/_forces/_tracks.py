"""Where other bodies are."""

from .._simd import (
    Real,
    Rows,
    Vector,
    any_lane,
    choose,
    fma,
    greatest_lane,
    inlined,
    item,
    plain,
)
from ._model import SKY_DEGREE, Model, Piece


@inlined
def _piece_at(pieces: Rows[Piece], t: float) -> int:
    low, high = 0, pieces.count
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if item(pieces, middle).begin <= t else (low, middle)
    return low


@inlined
def _on_piece(piece: Piece, t: Real, is_rate: bool) -> Vector:
    along = (t - piece.middle) * piece.per_half
    x = y = z = 0.0 * along
    for power in range(SKY_DEGREE, 0 if is_rate else -1, -1):
        factor = power * piece.per_half if is_rate else 1.0
        x = fma(x, along, factor * piece.powers[power, 0])
        y = fma(y, along, factor * piece.powers[power, 1])
        z = fma(z, along, factor * piece.powers[power, 2])
    return x, y, z


@inlined
def _on_track(model: Model, track: int, t: Real, is_rate: bool) -> Vector:
    pieces = item(model.tracks, track).pieces
    first = _piece_at(pieces, -greatest_lane(-plain(t)))
    vector = _on_piece(item(pieces, first), t, is_rate)
    for index in range(first + 1, pieces.count):
        piece = item(pieces, index)
        later = t >= piece.begin
        if not any_lane(later):
            break
        vector = choose(later, _on_piece(piece, t, is_rate), vector)
    return vector


@inlined
def body_at(model: Model, track: int, t: Real) -> Vector:
    """Relative to the attractor, in the orbit's axes."""
    return _on_track(model, track, t, False)


@inlined
def velocity_at(model: Model, track: int, t: Real) -> Vector:
    """The derivative of `body_at`."""
    return _on_track(model, track, t, True)
