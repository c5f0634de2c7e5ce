"""The `beamwave` command."""

import signal
import sys

from ._native import command


def main() -> int:
    """Runs the command with the arguments of this process, and returns its exit status."""
    # The command handles Ctrl-C itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return command(["beamwave", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
