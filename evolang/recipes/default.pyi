from recipes.default import *  # noqa: F403
