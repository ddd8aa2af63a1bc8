"""The `lifecycle` command: arguments and display, nothing else."""

from lifecycle.cli.entry import main as main
