from recipes.constraints import *  # noqa: F403
