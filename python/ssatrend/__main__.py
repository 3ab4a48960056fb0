"""`python -m ssatrend` is the `ssatrend` command."""

import sys

from ._cli.main import main

sys.exit(main())
