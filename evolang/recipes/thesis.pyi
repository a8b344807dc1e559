from recipes.thesis import *  # noqa: F403
