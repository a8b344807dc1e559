from recipes.choosing import *  # noqa: F403
