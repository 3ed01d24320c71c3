"""`python -m gridroute_env` is the `gridroute` command."""

import sys

from gridroute_env.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
