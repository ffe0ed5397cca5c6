"""Edit Mode: the selected points of each kind of object, as targets."""
