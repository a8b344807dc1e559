"""The built-in operators: a module or folder for each namespace, and the helpers that they share.

They use only public names and import each other by relative paths, so a copy of this folder works in any project.
"""
