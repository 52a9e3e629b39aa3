"""A lab that proofreads at once, for the load benchmark."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tests.live import LiveSite

ON_ONE_RECORDING = 5  # people
FIRST_LOOK = 2.0  # seconds within which they all begin


class Proofreaders:
    """Each confirms the names of ROIs of their own, the least likely first, without a pause."""

    def __init__(self, site: LiveSite, people: int):
        self.site, self.names = site, [f"proofreader{number}" for number in range(people)]
        self.apis = first, *others = [site.add_user(name).api for name in self.names]
        count = -(-people // ON_ONE_RECORDING)
        # By title, so that two sites have the same heads whichever upload came first.
        by_title = site.evaluate(
            "{row.title: row.pk for row in Recording.objects.order_by('title')}"
        )
        self.ids = list(by_title.values())[:count]
        lab = first.post("labs/", json={"name": "A large lab"}).json()["id"]
        for name, api in zip(self.names[1:], others, strict=True):
            first.post(f"labs/{lab}/members/", json={"username": name})
            api.post(f"labs/{lab}/join/")
        site.evaluate(f"Recording.objects.filter(pk__in={self.ids}).update(lab={lab})")
        self.waiting = []
        for pk in self.ids:
            named = [roi for roi in first.get(f"recordings/{pk}/rois/").json() if roi["name"]]
            named.sort(key=lambda roi: roi["probability"])
            self.waiting += [named[seat::ON_ONE_RECORDING] for seat in range(ON_ONE_RECORDING)]
        self.statuses, self.given = [], set()

    def answer(self, count: int) -> list[float]:
        """The seconds that each answer took. Everyone gives one more, and undoes it."""
        seconds = []

        def proofread(person: int) -> None:
            api, pk = self.apis[person], self.ids[person // ON_ONE_RECORDING]
            own = self.waiting[person][: count + 1]
            del self.waiting[person][:count]
            time.sleep(FIRST_LOOK * person / len(self.apis))
            for roi in own:
                started, route = time.monotonic(), f"recordings/{pk}/rois/{roi['roi']}/name/"
                self.statuses.append(api.put(route, json={"name": roi["name"]}).status_code)
                seconds.append(time.monotonic() - started)
            self.statuses.append(api.post(f"recordings/{pk}/undo/").status_code)
            self.given.update((pk, roi["roi"], roi["name"], self.names[person]) for roi in own[:-1])

        with ThreadPoolExecutor(len(self.apis)) as pool:
            list(pool.map(proofread, range(len(self.apis))))
        return seconds

    def outcome(self) -> tuple[dict[str, str], bool]:
        """The figures, and whether every answer was kept under its author's name."""
        kept, api = set(), self.apis[0]
        for pk in self.ids:
            edits = api.get(f"recordings/{pk}/edits/?page_size=1000").json()["results"]
            authors = {edit["roi"]: edit["author"] for edit in edits}
            for roi in api.get(f"recordings/{pk}/rois/").json():
                if roi["origin"] == "confirmed":
                    kept.add((pk, roi["roi"], roi["name"], authors.get(roi["roi"])))
        errors = sum(code >= 500 for code in self.statuses)
        # Such an answer returns before it is labelled again, so its time would flatter the site.
        deferred = self.site.evaluate("Job.objects.filter(lane='interactive').count()")
        figures = {
            "Proofreaders' answers kept, under their names; server errors": (
                f"{len(kept & self.given)} of {len(self.given)}; {errors}"
            ),
            "Re-runs that a busy web process left to a worker": str(deferred),
        }
        return figures, set(self.statuses) == {200} and kept == self.given and not deferred


def spread(seconds: list[float]) -> str:
    return "{:.2f} s, {:.2f} s".format(*np.percentile(seconds, [50, 95]))
