"""The functions that Blender calls for the slider. As in `settings/callbacks.py`, the module imports nothing."""


def get_angle(group: object) -> float:
    from . import slider

    return slider.angle()


def set_angle(group: object, angle: float) -> None:
    from . import slider

    slider.move_to(angle)
