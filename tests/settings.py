"""The site's own settings, in a temporary folder, whatever the shell has set.

EUTELY_TEST_DATABASE_URL runs the tests on another database.
"""

import atexit
import os
import shutil
import tempfile

for _name in [name for name in os.environ if name.startswith("EUTELY_")]:
    if not _name.startswith("EUTELY_TEST_"):
        del os.environ[_name]
os.environ["EUTELY_DATA_DIR"] = _folder = tempfile.mkdtemp(prefix="eutely-tests-")
os.environ["EUTELY_DATABASE_URL"] = os.environ.get("EUTELY_TEST_DATABASE_URL", "")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)

from atlas_site.settings import *  # noqa: E402, F403
from atlas_site.settings import DATABASES, LOGGING, STATIC_ROOT  # noqa: E402

# Commands that tests start must not inherit the test database.
del os.environ["EUTELY_DATABASE_URL"]

if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # A file, not memory: locking between threads is then the same as on a real site.
    DATABASES["default"]["TEST"] = {"NAME": f"{_folder}/test.sqlite3"}
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
LOGGING["root"]["handlers"] = []  # pytest shows the records of a failed test
STATIC_ROOT.mkdir()
WHITENOISE_USE_FINDERS = WHITENOISE_AUTOREFRESH = True
