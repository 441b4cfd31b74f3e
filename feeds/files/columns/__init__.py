"""Which columns and rows of a table hold the prices."""
