"""`python -m lshfim`."""

import sys

from lshfim._cli import main

if __name__ == "__main__":
    sys.exit(main())
