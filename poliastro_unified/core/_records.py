"""The state of an arc in flight, in arrays that Python and the compiled loop both read."""

import numpy as np

from ._accelerations import COEFFICIENTS
from ._lanes import WIDTH

THRUST = np.dtype(
    [
        ("acceleration", float, COEFFICIENTS),
        ("force", float, COEFFICIENTS),
        ("mass_at", float),  # the time at which the mass is ``mass``
        ("mass", float),
        ("flow", float),
    ]
)

CONTROL = np.dtype(
    [
        ("within", float),  # the error allowed inside a segment
        ("carried", float),  # and at its end
        ("most_passes", np.int64),  # where to stop unconverged, on request
        ("passes", np.int64),
        ("change", float),
        ("contraction", float),
        ("missed", float),  # by passes that asked at half the nodes
        ("may_halve", np.int64),
        ("longest", float),  # |length| allowed to this segment
        ("next_longest", float),
        ("natural", float),  # the most that the conic allows it
        ("reach", float),  # the length that the conic suggested for it
        ("wary", np.int64),  # segments to go before lengths may grow freely again
        ("has_broken", np.int64),  # whether the force has shown a jump or a kink
        ("rough_streak", np.int64),
        ("gap", float),  # |length| that follows this segment and holds a break, or 0
        ("cruise", float),  # |length| to resume after a break, or 0
    ]
)

RUN = np.dtype(
    [
        ("mu", float),
        ("t", float),
        ("t_rest", float),  # what rounding took from t
        ("b_rest", float),  # and from b
        ("target", float),
        ("max_step", float),
        ("flown", float),  # in natural lengths
        ("has_functions", np.int64),
        ("is_coasting", np.int64),
        ("phase", np.int64),
        ("rejections", np.int64),
        ("force_calls", np.int64),
        ("filled", np.int64),
        ("bad_node", np.int64),
        ("control", CONTROL),
        ("thrust", THRUST),
    ]
)

# Rows of the array through which functions a(t, u, k) are asked and answer
WANTED, TIME, STATE, ANSWER = 0, 1, 2, 8
EXCHANGE_SHAPE = ANSWER + 3, WIDTH
