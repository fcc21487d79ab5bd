"""The public path of `myostride.config.rig`, as a file so that type checkers follow it too."""

from myostride.config.rig import Layout, Rig

__all__ = ["Layout", "Rig"]
