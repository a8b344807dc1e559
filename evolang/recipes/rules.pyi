from recipes.rules import *  # noqa: F403
