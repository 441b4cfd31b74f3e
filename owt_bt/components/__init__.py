"""The classes that plugin authors subclass."""
