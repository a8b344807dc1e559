"""The run file: one SQLite database, with no pickle in it. docs/run-file.md describes the format."""
