import numpy as np

from experiments import load_study
from experiments.examples import example_study
from experiments.search.genomes import batch_of
from experiments.valuation.model import build_model
from experiments.valuation.valuer import Valuer

SMALL = {"scenarios.paths": 64, "years": 15, "search.evaluations": 100, "search.constraints": {}}


def small(example="2017", **keys):
    return load_study(example_study(example), SMALL | keys)


def with_plugin(folder, text, **keys):
    (folder / "own.py").write_text(text)
    return small(plugins=[str(folder / "own.py")], **keys)


def by_group(study, sample, policy, total):
    """A kernel total of the policy less the baseline's, as a mean for each independent group of paths."""
    model = build_model(study)
    valuer = Valuer(model, sample, 1)
    before, after = valuer.project(batch_of(model, [model.baseline, policy])).totals[total]
    groups = valuer.scenarios.groups
    return np.array([(after - before)[groups == group].mean() for group in np.unique(groups)])


def error_of(means):
    return means.std(ddof=1) / np.sqrt(len(means))
