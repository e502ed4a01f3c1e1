"""Run the command as ``python -m skgraphcp``."""

import sys

from skgraphcp._cli import main

if __name__ == "__main__":
    sys.exit(main())
