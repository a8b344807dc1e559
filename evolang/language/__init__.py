"""The language: populations, stages, combinators, the check before running, and the text form."""
