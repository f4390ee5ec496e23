"""Files written for the user, which never replace one of theirs."""

from pathlib import Path

from simulator.errors import InputError


def write_new(file: Path, text: str, encoding: str) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        with file.open("x", encoding=encoding) as stream:
            stream.write(text)
    except FileExistsError:
        raise InputError(f"{file} already exists. Choose another name, or remove it.") from None
