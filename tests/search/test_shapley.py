import itertools

import numpy as np
import pytest

from optimizer.errors import SearchError
from optimizer.shapley import shapley_values


def test_the_glove_game_has_its_textbook_shares():
    shares = shapley_values(3, lambda members: (members[:, 0] | members[:, 1]) & members[:, 2])
    assert shares == pytest.approx([1 / 6, 1 / 6, 2 / 3])


def test_each_path_gets_its_mean_contribution_over_all_orders():
    table = 1000 + np.random.default_rng(0).normal(size=(32, 3))
    expected = np.zeros((5, 3))
    for order in itertools.permutations(range(5)):
        coalition = 0
        for player in order:
            expected[player] += (table[coalition + 2**player] - table[coalition]) / 120
            coalition += 2**player
    shares = shapley_values(5, lambda members: table[members @ 2 ** np.arange(5)])
    assert shares == pytest.approx(expected, abs=1e-12)
    assert shares.sum(axis=0) == pytest.approx(table[-1] - table[0], abs=1e-12)


@pytest.mark.parametrize("players", [0, 1, 12])
def test_an_additive_game_pays_each_player_its_own(players):
    own = np.arange(1.0, players + 1)
    assert shapley_values(players, lambda members: 5 + members @ own) == pytest.approx(own)


def test_refusals():
    with pytest.raises(SearchError, match="at most 12"):
        shapley_values(13, None)
    with pytest.raises(SearchError, match="finite"):
        shapley_values(2, lambda members: np.full(len(members), np.nan))
