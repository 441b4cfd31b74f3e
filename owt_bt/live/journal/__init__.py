"""The SQLite file that holds a paper run: its format, its writer and its reader."""
