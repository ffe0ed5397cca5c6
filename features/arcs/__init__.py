"""Arcs: stretches between pose keys that play as one turn about one hinge.

One real F-curve, the angle curve, says when the poses are, how far each turns and how the turn eases. The location and
rotation keys between the poses are fitted to it. To follow one refit, begin at `refit/target_arcs.py`.
"""

from .arc import Hinge
from .changing.glances import angles_about, displaced_origin, has_arcs, recorded_motion, turns_about, why_off_floor
from .changing.hinges import in_use as hinges_in_use
from .changing.hinges import replace_hinge
from .changing.places import drop_still_location, put_back_unkeyed, scale_hinges, scale_when_keyed, take_back_set_origin
from .channel_space import ChannelSpace
from .easing import EASINGS, Easing
from .making.animate_turn import Animation
from .making.auto_keying import Changes, TurnedTarget, before_turn, key_with_arcs
from .making.baking import bake_all, make_arcs_again
from .making.between_keys import join_poses, keys_around
from .making.last_turns import note_undo, remember_turn
from .making.replacing import Replacer
from .motion import Motion
from .record.lookup import cannot_be_refitted, shows_as_out_of_date
from .refit.target_arcs import TargetArcs
from .refit_on_request import refit_all, refit_before_turn, refit_out_of_date
from .refit_unasked import actions_of_selection, due_for_refit, forget_all, refit_edited, selected_with_edits
from .setting_aside import SetAside, bring_back, set_aside
from .tumbles import Tumbler

__all__ = [
    "EASINGS",
    "Animation",
    "Changes",
    "ChannelSpace",
    "Easing",
    "Hinge",
    "Motion",
    "Replacer",
    "SetAside",
    "TargetArcs",
    "Tumbler",
    "TurnedTarget",
    "actions_of_selection",
    "angles_about",
    "bake_all",
    "before_turn",
    "bring_back",
    "cannot_be_refitted",
    "displaced_origin",
    "drop_still_location",
    "due_for_refit",
    "forget_all",
    "has_arcs",
    "hinges_in_use",
    "join_poses",
    "key_with_arcs",
    "keys_around",
    "make_arcs_again",
    "note_undo",
    "put_back_unkeyed",
    "recorded_motion",
    "refit_all",
    "refit_before_turn",
    "refit_edited",
    "refit_out_of_date",
    "remember_turn",
    "replace_hinge",
    "scale_hinges",
    "scale_when_keyed",
    "selected_with_edits",
    "set_aside",
    "shows_as_out_of_date",
    "take_back_set_origin",
    "turns_about",
    "why_off_floor",
]
