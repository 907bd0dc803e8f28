"""`python -m fzn_pyprop` is `fzn-pyprop`. So is this file run by its path, which is how MiniZinc starts the solver."""

import os
import sys

if not __package__:
    # A checkout that is built in place but not installed is on no import path.
    home = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    if home not in sys.path:
        sys.path.insert(0, home)

from fzn_pyprop.cli.launch import main

if __name__ == "__main__":
    main()
