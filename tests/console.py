"""Evaluates expressions against a live site's database, for `LiveSite.evaluate`.

One process serves many calls, since starting Django for each would take seconds.
"""

import json
import sys
import traceback

from atlas_site.serving.startup import load_django


def main():
    load_django()
    from django.apps import apps
    from django.db import connection

    from atlas_site.accounts.tokens import create_token
    from labeling import jobs
    from tests.cast import make_user

    names = {model.__name__: model for model in apps.get_models()}
    names.update(create_token=create_token, make_user=make_user, jobs=jobs)
    for line in sys.stdin:
        try:
            answer = {"value": eval(json.loads(line), names)}
        except Exception:
            answer = {"error": traceback.format_exc()}
        connection.close()  # tests restart the database
        print(json.dumps(answer, default=str), flush=True)


if __name__ == "__main__":
    main()
