from recipes.objectives import *  # noqa: F403
