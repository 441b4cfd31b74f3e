"""Before any trading: what a profile guarantees, and the limit orders that carry it out."""
