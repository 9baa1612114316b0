"""The `epilanes` command. Each command imports its libraries late, so that `--help` is instant."""

import io
import sys

from ..common.errors import InputError
from .commands import app


def main() -> None:
    """Run the command line. Bad input prints one message, and exits with the code 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a title may hold what the console cannot show
    try:
        app(prog_name="epilanes")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print(
            "Error: this machine has too little memory for the run. Lower population.size, "
            "space.mean_degree or --replicates.",
            file=sys.stderr,
        )
        sys.exit(2)
