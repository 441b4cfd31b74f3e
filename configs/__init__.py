"""Example configs. The tests run each of them."""
