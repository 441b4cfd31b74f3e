"""One run of several strategies over the same prices."""
