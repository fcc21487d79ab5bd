"""`python -m myostride` is the myostride command."""

import sys

from myostride.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
