"""`python -m sosproof`."""

import sys

from sosproof.cli.main import main

sys.exit(main())
