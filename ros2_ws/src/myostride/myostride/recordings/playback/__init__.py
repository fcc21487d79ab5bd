"""A recording in the place of a rig's devices."""
