from recipes.construction import *  # noqa: F403
