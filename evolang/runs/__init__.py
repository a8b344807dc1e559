"""`Run`, and its keeping in a file: the journal, its replay, and resuming."""
