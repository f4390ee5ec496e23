"""How long commands take to start, cold and warm."""

import os
import statistics
import sys
import tempfile

from benchmarks.measuring import in_process, print_head, print_row

ALMOPT = [sys.executable, "-m", "experiments"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        options = {"cwd": folder, "env": os.environ | {"NUMBA_CACHE_DIR": folder}}
        print_head("Command", "Seconds")
        print_row(
            [
                "`almopt value --no-track`, compiling",
                f"{in_process([*ALMOPT, 'value', '--no-track'], **options)[0]:.1f}",
            ]
        )
        for arguments in ("--help", "value --no-track", "value"):
            seconds = statistics.median(in_process([*ALMOPT, *arguments.split()], **options)[0] for _ in range(5))
            print_row([f"`almopt {arguments}`", f"{seconds:.2f}"])


if __name__ == "__main__":
    main()
