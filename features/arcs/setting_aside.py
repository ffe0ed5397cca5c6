"""Arcs that are put aside while other keys lie on their curves, and that come back once those are lifted."""

from dataclasses import dataclass

from ...animation import keys
from ...animation.clips import user_of
from ...animation.edits import Edits
from ...animation.keying import Keying
from ...animation.keys import Keys
from ...core.pose import Pose
from ...scene.naming import PIVOT_ANGLE, Item
from .making.baking import bake_all
from .record import lookup
from .target_curves import TargetCurves


@dataclass(frozen=True)
class SetAside:
    """What arcs need beside their location and rotation keys."""

    record: str  # empty for one of format 2, whose arcs do not come back
    angle_keys: Keys  # of the Pivot Angle


def set_aside(item: Item, pose: Pose, keying: Keying) -> SetAside | None:
    """Make plain keys of the target's arcs, if it has any. `pose` is how it stands, as one row."""
    records = keying.edits.records(lookup.SHELF)
    if not records.may_have_any(user_of(item)):
        return None
    curves = TargetCurves(item)
    entry = lookup.find(curves, records)
    if bake_all(item, pose, keying) is None:
        return None
    return SetAside(entry.found.stored if entry.record.had_angle_curve else "", curves.keys[PIVOT_ANGLE])


def bring_back(item: Item, aside: SetAside, edits: Edits) -> None:
    """Give the target its arcs again, once its location and rotation have their old keys."""
    if not aside.record:
        return
    if len(aside.angle_keys):
        keys.set_and_place_handles(edits.curve(item, PIVOT_ANGLE), aside.angle_keys)
    edits.set_record(lookup.SHELF, item, edits.records(lookup.SHELF).at_own_address(user_of(item), item), aside.record)
