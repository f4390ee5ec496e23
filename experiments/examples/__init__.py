"""The example studies, as the files that `almopt init` copies."""

import shutil
from pathlib import Path

from simulator.errors import InputError, suggest

EXAMPLES = ("2017", "2026", "insurer")
FOLDER = Path(__file__).parent


def example_study(example: str = EXAMPLES[0]) -> Path:
    if example not in EXAMPLES:
        raise InputError(f"There is no example '{example}'. {suggest(example, EXAMPLES)}")
    return FOLDER / example / "study.toml"


def write_example(folder: Path | str, example: str = EXAMPLES[0]) -> Path:
    """Copy an example study and its input files into a folder, as `almopt init` does.

    Args:
        folder: Where to write the files. It is created if necessary.
        example: "2017" or "2026" for a euro fund at that date, or "insurer" for euros, units and annuities together.

    Returns:
        The path of the new `study.toml`.

    Raises:
        InputError: The folder already holds a file with one of the same names. Nothing is overwritten.

    Examples:
        >>> from experiments import load_study, write_example
        >>> load_study(write_example("my_fund", "insurer")).name
        'Example insurer, mid-2026'
    """
    folder = Path(folder)
    origins = (example_study(example).parent, FOLDER / "more")
    sources = sorted(path for origin in origins for path in origin.iterdir() if path.is_file())
    taken = [source.name for source in sources if (folder / source.name).exists()]
    if taken:
        raise InputError(f"{folder} already holds {', '.join(taken)}. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for source in sources:
        # Contents only: the copies must be writable even if the install is not.
        shutil.copyfile(source, folder / source.name)
    return folder / "study.toml"
