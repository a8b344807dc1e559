from recipes.descent import *  # noqa: F403
