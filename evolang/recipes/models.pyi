from recipes.models import *  # noqa: F403
