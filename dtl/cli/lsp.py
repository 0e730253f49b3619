"""Serve an editor over standard input and output (Language Server Protocol).

The editor starts this command itself. It gives errors as you type, completion, hover, go to definition,
references, rename and formatting.
"""

import logging
from argparse import ArgumentParser, Namespace

from dtl.cli.options import add_foreign_option
from dtl.editor.server import Server
from dtl.runtime.foreign import load_foreign


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--stdio", action="store_true", help="accepted for editors that pass it")
    add_foreign_option(parser)


def run(args: Namespace) -> int:
    # The editor gets every failure as a reply; pygls would print its traceback as well.
    logging.getLogger("pygls").setLevel(logging.CRITICAL)
    Server(load_foreign(args.foreign)).start_io()
    return 0
