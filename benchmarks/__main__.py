"""`python -m benchmarks [NAME ...]` runs the named benchmarks, or all, each in a process of its own."""

import platform
import subprocess
import sys

from simulator.engine.threads import available_cores

NAMES = (
    "kernel",
    "limit",
    "startup",
    "searches",
    "release",
    "scaling",
    "loading",
    "scenarios",
    "guarantee",
    "cluster",
    "algorithms",
    "rivals",
    "front",
    "racing",
    "recommendations",
    "plan",
)


def main() -> None:
    chosen = sys.argv[1:] or NAMES
    if unknown := set(chosen) - set(NAMES):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose among: {', '.join(NAMES)}.")
    print(f"{platform.machine()}, {available_cores()} cores, Python {platform.python_version()}")
    for name in chosen:
        print(f"\n## {name}\n", flush=True)
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)


main()
