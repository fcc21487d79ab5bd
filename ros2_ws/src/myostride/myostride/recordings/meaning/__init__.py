"""What the numbers of a file mean: their kind, unit and time, as guessed or as told."""
