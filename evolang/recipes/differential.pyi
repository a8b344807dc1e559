from recipes.differential import *  # noqa: F403
