"""python -m evolang"""

import sys

from evolang.cli import main

if __name__ == "__main__":
    sys.exit(main())
