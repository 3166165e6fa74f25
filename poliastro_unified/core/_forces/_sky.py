"""Where other bodies are."""

from .._simd import (
    Real,
    Rows,
    Vector,
    any_lane,
    choose,
    compiled,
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
def _on_piece(piece: Piece, t: Real) -> Vector:
    along = (t - piece.middle) * piece.per_half
    x = y = z = 0.0 * along
    for power in range(SKY_DEGREE, -1, -1):
        x = fma(x, along, piece.powers[power, 0])
        y = fma(y, along, piece.powers[power, 1])
        z = fma(z, along, piece.powers[power, 2])
    return x, y, z


@compiled
def body_at(model: Model, track: int, t: Real) -> Vector:
    """Relative to the attractor, in the orbit's axes."""
    pieces = item(model.tracks, track).pieces
    first = _piece_at(pieces, -greatest_lane(-plain(t)))
    position = _on_piece(item(pieces, first), t)
    for index in range(first + 1, pieces.count):
        piece = item(pieces, index)
        later = t >= piece.begin
        if not any_lane(later):
            break
        position = choose(later, _on_piece(piece, t), position)
    return position
