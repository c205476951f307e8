"""`python -m labgauss`."""

import sys

from labgauss.cli import main

if __name__ == "__main__":
    sys.exit(main())
