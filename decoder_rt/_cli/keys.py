"""Make a CURVE key pair for a service or a client."""

import argparse

from .._session.curve_keys import write_key_pair
from ..command_line import report


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="write NAME.key, which is public, and NAME.key_secret")


def run(options: argparse.Namespace) -> int:
    public, secret = write_key_pair(options.name)
    report(options, {"public": str(public), "secret": str(secret)}, f"public  {public}\nsecret  {secret}")
    return 0
