"""`python -m myostride_ros` is the myostride command."""

import sys

from myostride.cli.main import main

sys.exit(main())
