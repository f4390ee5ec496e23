"""Files written for the user, which never replace one of theirs."""

from pathlib import Path
from typing import BinaryIO

from simulator.errors import InputError


def open_new(file: Path) -> BinaryIO:
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        return file.open("xb")
    except FileExistsError:
        raise InputError(f"{file} already exists. Choose another name, or remove it.") from None


def write_new(file: Path, text: str, encoding: str = "utf-8") -> None:
    with open_new(file) as stream:
        stream.write(text.encode(encoding))
