"""From a table to its times."""
