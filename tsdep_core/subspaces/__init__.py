"""Which components of two series are linked: the search over trajectory subspaces."""
