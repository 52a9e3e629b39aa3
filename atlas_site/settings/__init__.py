"""One set of settings, driven by the environment. docs/running.md lists the variables."""

from atlas_site.settings.accounts import *  # noqa: F403
from atlas_site.settings.backends import *  # noqa: F403
from atlas_site.settings.limits import *  # noqa: F403
from atlas_site.settings.security import *  # noqa: F403
from atlas_site.settings.site import *  # noqa: F403
