from ._power import *  # noqa: F403
