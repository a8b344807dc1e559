from recipes.covariance import *  # noqa: F403
