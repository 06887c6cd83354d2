"""What the tests of sweeps share."""

import argparse

from simulator_bridge._sweep.grid import add_grid_options, build_grid


def grid(*arguments):
    """The points and images of these options. A string is split into words, and a path is not."""
    parser = argparse.ArgumentParser()
    add_grid_options(parser)
    words = [word for part in arguments for word in (part.split() if isinstance(part, str) else [str(part)])]
    return build_grid(parser.parse_args(words))
