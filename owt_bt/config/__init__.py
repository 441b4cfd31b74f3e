"""The config: its models, its YAML, and its errors."""
