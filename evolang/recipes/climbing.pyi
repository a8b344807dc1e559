from recipes.climbing import *  # noqa: F403
