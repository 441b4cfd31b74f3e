"""Two ways to run a policy over prices, which give the same fills."""
