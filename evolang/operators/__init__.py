"""The built-in operators: a module or folder for each namespace."""
