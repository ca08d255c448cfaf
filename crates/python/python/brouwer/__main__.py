"""The `brouwer` command."""

import signal
import sys

from . import _native


def main() -> int:
    """Runs the command with this process's arguments, and gives its exit status."""
    # The command has its own handlers. Python's would only take note of Ctrl-C, and raise it after the end.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["brouwer", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
