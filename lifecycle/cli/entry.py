"""From the command line to an exit status: find the subcommand, run it, and report what went wrong."""

from __future__ import annotations

import argparse
import os
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from lifecycle.cli import cluster, console
from lifecycle.cli.commands import COMMANDS
from lifecycle.cli.options import add_plot_layout
from lifecycle.errors import LifecycleError, Position, suggest
from lifecycle.version import __version__

BAD_INPUT = 2
OUR_BUG = 70  # sysexits.h's EX_SOFTWARE
INTERRUPTED = 130  # a shell's 128 + SIGINT
PIPE_CLOSED = 141  # and 128 + SIGPIPE


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise LifecycleError("E900", f"{message[0].upper()}{message[1:]}.", f"See `{self.prog} --help`.")

    def refuse(self, stray: list[str]) -> NoReturn:
        flags = [word.partition("=")[0] for word in stray if word.startswith("-") and word != "-"]
        if flags:
            remedy = suggest(flags[0], self._option_string_actions, f"See `{self.prog} --help`.")
            raise LifecycleError("E900", f"`{self.prog}` has no option `{flags[0]}`.", remedy)
        raise LifecycleError(
            "E900",
            f"`{stray[0]}` belongs to no option.",
            'Put quotes round a value with spaces, as in --set "flow=35000 cfs", '
            "and commas between names, as in --keep catch,spawners. Give each other value its own option.",
        )


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    try:
        with console.attached():
            status = _dispatch(list(sys.argv[1:] if argv is None else argv), own_process=argv is None)
            sys.stdout.flush()
            return status
    except LifecycleError as error:
        console.report(error)
        return BAD_INPUT
    except KeyboardInterrupt:
        console.note("Stopped.")
        return INTERRUPTED
    except MemoryError:
        remedy = "Keep fewer results with --keep, or run fewer scenarios at once."
        console.report(LifecycleError("E906", "The computer ran out of memory.", remedy))
        return BAD_INPUT
    except OSError as error:
        return _system_refusal(error)
    except Exception:
        traceback.print_exc()
        console.note(
            f"\nThis is a bug in lifecycle {__version__}, not a fault in your input. "
            "Please report it, with the lines above, your command and your graph."
        )
        return OUR_BUG


def parser_for(name: str) -> Parser:
    if name not in COMMANDS:
        raise LifecycleError("E900", f"There is no command `{name}`.", suggest(name, COMMANDS))
    command = import_module(f"lifecycle.cli.commands.{name}")
    parser = Parser(
        prog=f"lifecycle {name}",
        description=command.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # or every new option would break somebody's script
    )
    command.declare(parser)
    add_plot_layout(parser)
    parser.set_defaults(execute=command.execute)
    return parser


def overview() -> str:
    commands = "\n".join(f"  {name:<13}{summary}" for name, summary in COMMANDS.items())
    return (
        "usage: lifecycle COMMAND [arguments]\n\n"
        f"Salmon life-cycle models as small, unit-checked graphs.\n\ncommands:\n{commands}\n\n"
        "Try `lifecycle run snake_river`. `lifecycle COMMAND --help` lists a command's options, and\n"
        "`lifecycle --version` gives the version."
    )


def _dispatch(words: list[str], own_process: bool) -> int:
    if not words or words[0] in ("-h", "--help"):
        print(overview())
        return 0
    if words[0] in ("-V", "--version"):
        print(f"lifecycle {__version__}")
        return 0
    parser = parser_for(words[0])
    try:
        arguments, stray = parser.parse_known_args(words[1:])
    except SystemExit:  # argparse has printed the help
        return 0
    if stray:
        parser.refuse(stray)
    arguments.own_process = own_process
    if own_process:
        cluster.hide_unused_dask(arguments)
    with cluster.connected(arguments):
        return arguments.execute(arguments)


def _system_refusal(error: OSError) -> int:
    if error.filename is None and sys.stdout is sys.__stdout__:
        # Python flushes stdout as it exits, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    if console.is_closed_pipe(error):
        return PIPE_CLOSED
    at = Position(str(error.filename)) if error.filename else None
    remedy = "Check the path, its permissions and the free space on the disk."
    console.report(LifecycleError("E906", f"{error.strerror or error}.", remedy, at))
    return BAD_INPUT
