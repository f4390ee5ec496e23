"""A small fund's files, and a way to read a file in one line."""

from dataclasses import fields, is_dataclass
from datetime import date

import numpy as np

from experiments.reading.inputs.annuities import read_annuities
from experiments.reading.inputs.bonds import read_bonds
from experiments.reading.inputs.curves import CurveSource, read_curves
from experiments.reading.inputs.equities import read_equities
from experiments.reading.inputs.lapses import LapseTables, read_lapses
from experiments.reading.inputs.model_points import read_model_points
from experiments.reading.inputs.mortality import Mortality, MortalitySource, read_mortality
from experiments.reading.inputs.run_off import read_run_off
from experiments.reading.tables.problems import Problems
from experiments.reading.tables.source import TableSource
from simulator.fund.model_points import LapseRates
from simulator.fund.mortality import MortalityTable

TODAY = date(2022, 12, 31)
TO_100 = MortalityTable(np.full((101, 1), 0.01))
FIVE_PERCENT = LapseTables(LapseRates.by_seniority(np.array([0.05])))
READERS = {
    "bonds": (TableSource, read_bonds, [TODAY]),
    "equities": (TableSource, read_equities, []),
    "model_points": (TableSource, read_model_points, [TODAY, Mortality(TO_100, TO_100), FIVE_PERCENT]),
    "annuities": (TableSource, read_annuities, [TODAY, *[Mortality(TO_100, TO_100)] * 2]),
    "lapses": (TableSource, read_lapses, []),
    "mortality": (MortalitySource, read_mortality, []),
    "run_off": (TableSource, read_run_off, [TODAY, 4]),
    "curve": (CurveSource, read_curves, [TODAY]),
}
SAMPLES = {
    "bonds": """identifier,kind,sector,nominal,coupon,maturity,book_value,market_value,rating,issuer
B1,fixed,government,1200.5,0.0125,2030-04-25,1234.567,1300.25,AA,État
B2,floating,corporate,123.456,0.0007,2027-03-04,123.456,124.567,BBB+,Société A
B3,linked,covered,2500000,0.011,2041-07-15,2510000.75,2600000,,Crédit B
""",
    "equities": """identifier,asset_class,market_value,book_value,pdd,income_yield,shock_class,duration
E,equity,1500.25,1200,0,0.025,type1,
P,property,800.125,700,10.5,0.035,property,
F,funds,2300,2250.5,0,0,bond,4.5
""",
    "model_points": """pocket,reserve,birth_date,sex,seniority,guarantee,profit_share,loading,premium
Épargne,12345.67,1960-02-13,male,3,0.0125,0.9,0.006,0
Retraite,5000,1948-06-30,female,20,0.035,1,0.005,0
Épargne,234.567,1975-12-31,female,12,0,0.85,0.006,1200.5
Épargne,100,1980-01-01,male,0,0.0125,0.9,0.006,0
""",
    "lapses": "seniority,rate\n0,0.02\n1,0.035\n2,0.057\n",
    "mortality": "age,sex,qx\n0,male,0.001\n1,male,0.29\n2,male,1\n0,female,0.0005\n1,female,0.125\n2,female,1\n",
    "run_off": """pocket,year,deaths,lapses,premiums,reserve,guarantee,profit_share,loading
A,1,100.5,1400,0,3000,0.01,0.9,0.006
A,2,45.25,1500,0,3000,0.01,0.9,0.006
""",
    "curve": "maturity,rate\n1,-0.00318\n2,0.0012\n10,0.0084\n20,0.0139\n",
}


class Desk:
    """Reads files in a folder, and keeps what the last reading said."""

    def __init__(self, folder):
        self.folder = folder

    def read(self, kind, content=None, unit=None, **settings):
        if content is not None:
            (self.folder / "table").write_bytes(content.encode() if isinstance(content, str) else content)
            settings["file"] = "table"
        source, reader, arguments = READERS[kind]
        self.problems = Problems()
        result = reader(source(**settings), self.folder, self.problems, *arguments, **{"unit": unit} if unit else {})
        self.errors = "\n".join(map(str, self.problems.errors))
        self.warnings = "\n".join(map(str, self.problems.warnings))
        self.notices = "\n".join(map(str, self.problems.notices))
        assert (result is None) == bool(self.errors), self.errors
        return result

    def refusal(self, kind, content=None, **settings):
        assert self.read(kind, content, **settings) is None
        return self.errors


def by_seniority(lapses):
    return lapses.rates.total[0, :, 0].tolist()


def flat(value, name=""):
    """A reader's result as plain lists, to be compared exactly. What stands for "not given" becomes None."""
    if is_dataclass(value):
        return {each.name: flat(getattr(value, each.name), each.name) for each in fields(value) if each.name != "file"}
    if isinstance(value, tuple):
        return [flat(each) for each in value]
    if name in ("last_credited_rate", "guarantee_years"):
        return np.where(np.isnan(value) if name == "last_credited_rate" else np.isinf(value), None, value).tolist()
    return value.tolist() if isinstance(value, np.ndarray) else value
