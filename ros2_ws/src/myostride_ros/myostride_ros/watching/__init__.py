"""Watching a bag: playing it to the viewers, and writing it for tools that know nothing of ours."""

PLAYER = "player"
"""The name of the node that plays a bag."""
SPEEDS = (0.05, 20.0)
"""The slowest and the fastest that it plays."""
