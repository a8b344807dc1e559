from recipes.surrogates import *  # noqa: F403
