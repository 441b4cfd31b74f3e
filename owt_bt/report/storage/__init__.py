"""Results on disk: the one way to save them, and reading them back."""
