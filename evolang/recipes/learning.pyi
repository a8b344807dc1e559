from recipes.learning import *  # noqa: F403
