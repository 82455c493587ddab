"""``python -m mtsp_gpu``."""

import sys

from mtsp_gpu.cli import main

if __name__ == "__main__":
    sys.exit(main())
