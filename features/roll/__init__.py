"""Roll: wheels and balls turn by the distance that they cover. Begin at `roll_keys.py`."""

from .bodies import NO_POINTS, Body, read_surfaces, riders_among, suggested_axle
from .roll_keys import key_rolls, remove_emptied_curves

__all__ = ["NO_POINTS", "Body", "key_rolls", "read_surfaces", "remove_emptied_curves", "riders_among", "suggested_axle"]
