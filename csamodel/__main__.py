"""Run the command line as ``python -m csamodel``."""

import sys

from csamodel.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
