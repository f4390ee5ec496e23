"""The one error that this package raises on purpose."""


class SearchError(ValueError):
    """A gene, a space, a budget or a checkpoint cannot be used as given."""
