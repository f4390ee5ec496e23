"""`python -m experiments` is `almopt`."""

from experiments.cli import main

main()
