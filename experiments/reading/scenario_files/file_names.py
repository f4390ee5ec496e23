"""What the names of a folder's files and subfolders say: their set, their variable, or the year of their curves."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

from experiments.reading.scenario_files.choosing import economy_among, wanted_names
from experiments.reading.scenario_files.series import Reading
from experiments.reading.scenario_files.shocks import SHOCK_WORDS, Shock, shock_of
from experiments.reading.scenario_files.variables import LONGEST_TERM, recognised, spaced_words
from experiments.reading.tables.header_units import header_units
from experiments.reading.tables.limits import UnreadableError
from experiments.reading.tables.names import plain, words
from experiments.reading.tables.periods import periods_per_year
from experiments.reading.tables.problems import listed

_ECONOMIES = ("eur", "euro", "usd", "gbp", "chf", "jpy")
_SET_ASIDE = re.compile(r"\b(?:old|archives?|backups?|anciens?|sauvegardes?)\b")
_ISO_DATE = re.compile(r"(?<!\d)(20\d\d)[-_.](0[1-9]|1[0-2])[-_.]([0-3]\d)(?!\d)")
_FRENCH_DATE = re.compile(r"(?<!\d)(?:([0-3]\d)[-.]|(3[01])_?)(0[1-9]|1[0-2])[-_.]?(20\d\d)(?!\d)")
_STAMP = re.compile(
    r"\b(?:\d{6,}(?:t\d+)?|(?:[qt][1-4] ?|ye|fy)?20\d\d(?: ?[qt][1-4])?|\d\d?h\d\d|(?:v|version|run) ?\d+(?:\.\d+)*"
    r"|monthly|mensuel(?:le)?s?)\b"
)
_CURVES = re.compile(r"curve|courbe|\b(?:year|annee|an) ?\d")
_TERM_OR_YEAR = re.compile(r"\b(?:zcb?|taux|rates?|spot|prices?|prix) ?t? ?\d")
_OTHER_CURVES = re.compile(r"\b(?:real(?! world)|reel(?:le)?s?|forwards?|fwd|spreads?|credit|inflation)\b")
_PERIOD = r"(?:year|annee|an|y|month|mois|m|t)"


@dataclass(frozen=True)
class NamedFile:
    path: PurePath
    """From the set's folder."""
    shock: Shock | None
    folders: str
    name: str
    """These two are in plain words, without the shock."""

    @property
    def text(self) -> str:
        return f"{self.folders} {self.name}".strip()

    @property
    def is_other_curve(self) -> bool:
        """Of real rates, say, or of spreads."""
        return bool(_CURVES.search(self.text) and _OTHER_CURVES.search(self.text))

    @property
    def rank(self) -> tuple[bool, int]:
        """Of two files for one thing, the lower is read: that of a named set, then that nearer the top."""
        return self.shock is None, len(self.path.parts)


def files_of_one_set(reading: Reading, paths: Sequence[PurePath]) -> list[NamedFile]:
    """Without the files of other shocks and economies, or those in an archive."""
    codes = {*_ECONOMIES, plain(reading.source.economy or "eur")}
    economies = {part for path in paths for part in path.parent.parts if plain(part) in codes}
    others = economies - {economy_among(reading, sorted(economies))}
    files = [
        _named(path)
        for path in paths
        if not others & set(path.parent.parts) and not _SET_ASIDE.search(words(str(path.parent)))
    ]
    files = _without_copies(files)
    shocks: dict[str, set[Shock]] = defaultdict(set)
    for file in files:
        shocks[_STAMP.sub("", file.text)].add(file.shock or "central")
    if any(len(each) > 1 for each in shocks.values()):
        reading.shocks |= {file.shock for file in files if file.shock}
        files = [file for file in files if (file.shock or "central") == reading.shock]
    if folders := sorted({file.path.parent.as_posix() for file in files} - {"."}):
        reading.notice(f"The {reading.shock} set is looked for in the subfolders {listed(folders, 8)}.")
    if not files:
        raise UnreadableError(f"No file is of the {reading.shock} set.", "Give the folder of that set.")
    return files


def labels_of(reading: Reading, files: Sequence[NamedFile]) -> dict[NamedFile, tuple[str, bool]]:
    """The name that each file's variable goes by, and whether it is one that is looked for.

    It is the file's own name if that will do. Otherwise stamps are dropped, then the words that all files share.
    """
    mapped, wanted = {plain(label) for label in reading.source.variables}, wanted_names(reading)
    bare = {file: _STAMP.sub("", file.name).split() for file in files}
    shared = set.intersection(*map(set, bare.values())) if len(files) > 1 else set()

    def is_wanted(label: str) -> bool:
        found = recognised(label)
        if found is None or plain(label) in mapped | wanted:
            return found is not None
        return plain(found.name) in wanted if found.name else found.term <= LONGEST_TERM

    labels = {}
    for file in files:
        own, folder = " ".join(bare[file]), _STAMP.sub("", spaced_words(file.path.parent.name))
        start = next((at for at, word in enumerate(bare[file]) if word not in shared), 0)
        end = next((at for at, word in enumerate(reversed(bare[file])) if word not in shared), 0)
        shorter = [
            " ".join(bare[file][first : len(bare[file]) - last])
            for first in range(start + 1)
            for last in range(end + 1)
        ]
        names = [file.path.stem, *shorter, f"{folder} {own}", *[folder] * (own in ("", "data", "values", "valeurs"))]
        found = next(filter(is_wanted, names), None)
        labels[file] = (found or (file.path.stem if own == words(file.path.stem) else own), found is not None)
    return labels


def dated_curves(reading: Reading, labels: dict[NamedFile, tuple[str, bool]]) -> list[tuple[NamedFile, int, int]]:
    """The files that hold one date's curves, each with its date and the number of such steps in a year.

    The date is the number that varies among files of like names.
    """
    mapped = {plain(label) for label in reading.source.variables}
    families: dict[str, list[NamedFile]] = defaultdict(list)
    # "taux_3" is a term's file, unless the study says that there are yearly ones and no others could be.
    by_setting = reading.source.curves and not any(_CURVES.search(file.name) for file in labels)
    for file, (label, is_wanted) in labels.items():
        by_name = _CURVES.search(file.name) or (by_setting and _TERM_OR_YEAR.search(file.name))
        fits = (by_name and re.search(r"\d", file.name)) or (_CURVES.search(file.text) and not is_wanted)
        if fits and plain(label) not in mapped and not _OTHER_CURVES.search(file.text):
            families[re.sub(r"\d+", "#", _singular(file.text))].append(file)
    dated = []
    for skeleton, files in families.items():
        numbers = [[int(each) for each in re.findall(r"\d+", file.text)] for file in files]
        at = _date_position(skeleton, numbers, files)
        if at is not None and (len(files) > 1 or _CURVES.search(files[0].name)):
            unit = f"({_unit_beside(skeleton, at)})"
            per_year = periods_per_year(unit) or header_units(files[0].text).per_year or 1
            dated += [(file, _to_month(each[at]), per_year) for file, each in zip(files, numbers, strict=True)]
    return dated


def _without_copies(files: list[NamedFile]) -> list[NamedFile]:
    """A folder that repeats files of a better rank is another run or stress, and must not fill their gaps."""
    best: dict[str, tuple[bool, int]] = {}
    for file in sorted((file for file in files if file.shock in (None, "central")), key=lambda file: file.rank):
        best.setdefault(_STAMP.sub("", file.name), file.rank)
    nameless = [file for file in files if file.folders and not file.shock]
    copies = Counter(file.path.parent for file in nameless if best[_STAMP.sub("", file.name)] < file.rank)
    return [file for file in files if copies[file.path.parent] < 2]


def _named(path: PurePath) -> NamedFile:
    def in_words(part: str) -> str:
        part = _FRENCH_DATE.sub(
            lambda found: f"{found[4]}{found[3]}{found[1] or found[2]}", _ISO_DATE.sub(r"\1\2\3", part)
        )
        return spaced_words(part)

    folders, name = [in_words(part) for part in path.parent.parts], in_words(path.stem).split()
    shocks = [*(SHOCK_WORDS.get(word) for word in name), *map(shock_of, reversed(folders))]
    return NamedFile(
        path,
        next(filter(None, shocks), None),
        " ".join(folder for folder in folders if not shock_of(folder)),
        " ".join(word for word in name if word not in SHOCK_WORDS),
    )


def _singular(text: str) -> str:
    return re.sub(r"(?<![a-z])(year|annee|an|month)s\b", r"\1", text)


def _date_position(skeleton: str, numbers: list[list[int]], files: list[NamedFile]) -> int | None:
    columns = list(zip(*numbers, strict=True))
    varying = [at for at, column in enumerate(columns) if len(set(column)) > 1]
    short = [at for at in varying or range(len(columns)) if max(columns[at]) < 10_000]
    candidates = [at for at in short if _unit_beside(skeleton, at)] or short or varying
    if len(candidates) > 1 and varying:
        names = listed([file.path.as_posix() for file in files], 3)
        raise UnreadableError(f"Several numbers vary among {names}.", "Put the word year before the year in each name.")
    return candidates[-1] if candidates else None


def _unit_beside(skeleton: str, at: int) -> str:
    """The word such as "year" that touches a name's number."""
    before, after = skeleton.split("#")[at : at + 2]
    found = re.search(rf"(?<![a-z])({_PERIOD}) ?$", before) or re.match(rf" ?({_PERIOD})\b", after)
    return found[1] if found else ""


def _to_month(number: int) -> int:
    """YYYYMMDD as YYYYMM. Any other number stays."""
    return number // 100 if 19000101 <= number <= 23001231 else number
