"""A search that the model steers itself, by MiniZinc's `on_restart`; see docs/on-restart.md."""

from copy import copy

from fzn_pyprop.errors import InputError
from fzn_pyprop.options import Options


def options_for_restarts(options: Options) -> Options:
    """Each run follows from the last, in one engine, and no pass or other search knows what the outputs will be."""
    refused = {
        "-a-o or --count, when optimising,": options.all_optimal,
        "--up-to-symmetry": options.up_to_symmetry,
        "--known-solution": options.known_solution is not None,
    }
    for flags, is_given in refused.items():
        if is_given:
            raise InputError(f"{flags} cannot be used with on_restart, since the model chooses what is searched")
    options = copy(options)
    options.preprocess, options.relaxation, options.workers, options.cluster = False, "off", 1, ""
    options.learning = "on"  # Without it, each run would leave clauses that are never deleted.
    return options
