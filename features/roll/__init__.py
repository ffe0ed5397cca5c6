"""Roll: wheels and balls turn by the distance that they cover. Begin at `roll_keys.py`."""

from .beneath import LiftedRolls, lift_for_turn, lift_wheels, put_poses_beneath, with_new_poses
from .bodies import NOT_ROUND, Body, Kind, Wish, riders_among
from .glances import looks_like_ball, suggested_axle, with_stale_roll
from .laying import BlockedError
from .roll_keys import key_rolls, remove_emptied_curves
from .shelf import POSED_IN_ROLL, may_have_roll
from .surfaces import read as read_surfaces

__all__ = [
    "NOT_ROUND",
    "POSED_IN_ROLL",
    "BlockedError",
    "Body",
    "Kind",
    "LiftedRolls",
    "Wish",
    "key_rolls",
    "lift_for_turn",
    "lift_wheels",
    "looks_like_ball",
    "may_have_roll",
    "put_poses_beneath",
    "read_surfaces",
    "remove_emptied_curves",
    "riders_among",
    "suggested_axle",
    "with_new_poses",
    "with_stale_roll",
]
