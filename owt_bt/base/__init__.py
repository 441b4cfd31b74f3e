"""What every layer shares: typed options, times, and numbers as text or JSON."""
