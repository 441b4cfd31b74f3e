"""The toolkit with which each job shows and saves its result."""
