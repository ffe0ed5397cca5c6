"""Arcs: stretches between pose keys that play as one turn about one hinge.

One real F-curve, the angle curve, says when the poses are, how far each turns and how the turn eases. The location and
rotation keys between the poses are fitted to it. To follow one refit, begin at `refit/target_arcs.py`.
"""

from .easing import EASINGS, Easing
from .making.animate_turn import Animation
from .making.auto_keying import Changes, TurnedTarget, before_turn, key_with_arcs
from .making.baking import bake_all, make_arcs_again
from .making.between_keys import join_poses, keys_around
from .making.last_turns import remember_turn
from .motion import Motion
from .record.lookup import cannot_be_refitted, shows_as_out_of_date
from .refit_on_request import refit_all, refit_before_turn, refit_out_of_date
from .refit_unasked import actions_of_selection, forget_all, note_undo, refit_edited

__all__ = [
    "EASINGS",
    "Animation",
    "Changes",
    "Easing",
    "Motion",
    "TurnedTarget",
    "actions_of_selection",
    "bake_all",
    "before_turn",
    "cannot_be_refitted",
    "forget_all",
    "join_poses",
    "key_with_arcs",
    "keys_around",
    "make_arcs_again",
    "note_undo",
    "refit_all",
    "refit_before_turn",
    "refit_edited",
    "refit_out_of_date",
    "remember_turn",
    "shows_as_out_of_date",
]
