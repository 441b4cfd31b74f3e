"""Contract scheduling, from the paper's appendix."""
