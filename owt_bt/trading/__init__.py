"""From a policy's target to orders, and from fills to a ratio and its guarantee."""
