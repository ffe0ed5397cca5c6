"""Names for what a NumPy array holds. Each has one value, or a stack of them in its leading dimensions."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]  # any shape, for the rare array that has no better name

Points: TypeAlias = Floats  # (..., 3): positions
Vectors: TypeAlias = Floats  # (..., 3): directions, axes and offsets
Angles: TypeAlias = Floats  # (...): radians, with their whole turns
Lengths: TypeAlias = Floats  # (...): distances and sizes
Quaternions: TypeAlias = Floats  # (..., 4): w, x, y, z
Matrices3: TypeAlias = Floats  # (..., 3, 3): rotations, and other maps with no translation
Matrices: TypeAlias = Floats  # (..., 4, 4): world matrices and motions
Frames: TypeAlias = Floats  # (...): times, in frames
RotationValues: TypeAlias = Floats  # (..., 4): the rotation channels of one rotation mode
ChannelValues: TypeAlias = Floats  # (..., 7): three location channels, then four rotation channels

Mask: TypeAlias = NDArray[np.bool_]  # which elements of another array count
Indices: TypeAlias = NDArray[np.integer[Any]]  # places in another array

# The parts of `ChannelValues`.
LOCATION = slice(0, 3)
ROTATION = slice(3, 7)
LOCATION_CHANNELS = range(3)
ROTATION_CHANNELS = range(3, 7)
CHANNELS = range(7)
CHANNEL_COUNT = len(CHANNELS)
