from recipes.programs import *  # noqa: F403
