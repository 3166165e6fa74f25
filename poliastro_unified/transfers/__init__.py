"""Optimal low-thrust transfers, from no guess. Each answer is a local optimum that has been flown.

All three functions take these too:

``engine``
    A `thrust.Engine`, for its force, isp, mass, dry mass and ``when``. It may throttle, and turn.
``forces``
    What else acts. The plan is optimal under J2 and ``when``, and closed under the rest.
``lowest``
    The least altitude on the way, above a sphere of the attractor's radius; by default zero.
``progress``
    Show on stderr what the search is at. Ctrl-C stops it either way.
"""

from ._calls import escape, rendezvous, to_orbit
from ._results import Transfer, Unreachable

__all__ = ["Transfer", "Unreachable", "escape", "rendezvous", "to_orbit"]

for _public in escape, rendezvous, to_orbit, Transfer, Unreachable:
    _public.__module__ = __name__
