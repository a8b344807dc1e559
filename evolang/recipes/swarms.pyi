from recipes.swarms import *  # noqa: F403
