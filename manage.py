#!/usr/bin/env python
"""Django's own commands, for development. Installed sites have `eutely manage`."""

import os
import sys

from django.core.management import execute_from_command_line

if __name__ == "__main__":
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "atlas_site.settings")
    execute_from_command_line(sys.argv)
