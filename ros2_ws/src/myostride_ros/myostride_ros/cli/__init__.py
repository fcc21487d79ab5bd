"""The part of the myostride command that needs a live graph; see myostride.cli.live."""
