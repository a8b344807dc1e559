from recipes.coevolution import *  # noqa: F403
