"""The myostride command, and every subcommand that needs no live graph."""
