"""An external program as an objective. Only `program` is imported with evolang, which keeps that quick."""
