"""`python -m dayclear`, which is the `dayclear` command."""

import sys
from pathlib import Path

from dayclear.loading import ROOT, load

if __name__ == "__main__":
    # `-m` puts the working folder first on the path, and the command has no use for the user's modules.
    if not sys.flags.safe_path and Path(sys.path[0]).resolve() != ROOT:
        del sys.path[0]
    load("pipelines.cli").main()
