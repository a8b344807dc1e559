from recipes.diversity import *  # noqa: F403
