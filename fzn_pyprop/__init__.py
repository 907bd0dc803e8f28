"""pyprop: a constraint solver for MiniZinc. The commands are its public surface; every module is private."""

__version__ = "0.1.0"
