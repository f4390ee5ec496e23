from dataclasses import replace

import pytest

from experiments.reading.scenario_files.export import read_scenarios, write_scenarios
from simulator.errors import InputError
from tests.reading.support import flat
from tests.scenario_files.layouts import drawn


def everything(scenarios):
    return flat(scenarios) | {"indices": {name: index.tolist() for name, index in scenarios.indices.items()}}


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize(
    "scenarios",
    [
        drawn(paths=2_005, years=2, maturities=2),
        drawn(paths=1, volatilities={}),
        replace(drawn(paths=64, sampling="sobol"), measure="real_world"),
        drawn(volatilities={'=Côté "A", (b': 0.1, "cash": 0.01, "a_b": 0.1, "a b": 0.2, "price 10": 0.1}),
    ],
)
def test_a_set_reads_back_bit_for_bit(tmp_path, scenarios, suffix):
    found = read_scenarios(write_scenarios(scenarios, tmp_path / f"set.{suffix}"))
    assert everything(found.scenarios) == everything(scenarios)
    assert (found.has_real_prices, found.notices) == (True, ())


def test_refusals(tmp_path):
    path = write_scenarios(drawn(), tmp_path / "set.csv")
    text = path.read_text()
    with pytest.raises(InputError, match="already exists"):
        write_scenarios(drawn(seed=4), path)
    assert path.read_text() == text
    with pytest.raises(InputError, match=r"End its name with \.parquet"):
        write_scenarios(drawn(), tmp_path / "set.xlsx")
    path.write_text(text.replace("risk_neutral,1", "risk_neutral,2"))
    with pytest.raises(InputError, match=r'version "2".*Upgrade almopt'):
        read_scenarios(path)
