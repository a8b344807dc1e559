from recipes.strategies import *  # noqa: F403
