"""The `aiwma` command."""

import argparse
import sys
from collections.abc import Sequence

from aiwma import __version__
from aiwma.cli import fit, predict, replay, study
from aiwma.errors import plain_errors


def main(argv: Sequence[str] | None = None) -> None:
    arguments = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="aiwma", description="Least squares under covariate shift, by model averaging."
    )
    parser.add_argument("--version", action="version", version=f"aiwma {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, module, text in (
        ("fit", fit, "predict a target table from a labelled source table"),
        ("predict", predict, "predict a table with a saved model"),
        ("replay", replay, "run one replication of one cell again, in this process"),
    ):
        command = commands.add_parser(name, help=text, description=text)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    commands.add_parser("study", help="run the simulation study here; takes Snakemake's arguments")

    with plain_errors():
        if arguments[:1] == ["study"]:
            study.run(arguments[1:])
        args = parser.parse_args(arguments)
        args.run(args)
