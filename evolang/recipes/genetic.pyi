from recipes.genetic import *  # noqa: F403
