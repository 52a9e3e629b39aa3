"""A lab that proofreads at once, for the load benchmark."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tests.live import LiveSite

ON_ONE_RECORDING = 5  # people
FIRST_LOOK = 2.0  # seconds within which they all begin


def proofread_together(
    site: LiveSite, recordings: list[int], people: int, answers: int
) -> tuple[dict[str, str], bool]:
    """The figures, and whether every answer was kept under its author's name.

    Each person confirms the names of ROIs of their own without a pause, and undoes the last.
    """
    names = [f"proofreader{number}" for number in range(people)]
    apis = [site.add_user(name).api for name in names]
    recordings = recordings[: -(-people // ON_ONE_RECORDING)]
    lab = apis[0].post("labs/", json={"name": "A large lab"}).json()["id"]
    for name, api in zip(names[1:], apis[1:], strict=True):
        apis[0].post(f"labs/{lab}/members/", json={"username": name})
        api.post(f"labs/{lab}/join/")
    site.evaluate(f"Recording.objects.filter(pk__in={recordings}).update(lab={lab})")
    addresses = [f"recordings/{pk}/" for pk in recordings]
    named = [[roi for roi in apis[0].get(f"{at}queue/").json() if roi["name"]] for at in addresses]
    statuses, seconds, given = [], [], set()

    def proofread(person: int) -> None:
        which, seat = divmod(person, ON_ONE_RECORDING)
        api, address = apis[person], addresses[which]
        own = named[which][seat::ON_ONE_RECORDING][: answers + 1]
        time.sleep(FIRST_LOOK * person / people)
        for roi in own:
            started = time.monotonic()
            reply = api.put(f"{address}rois/{roi['roi']}/name/", json={"name": roi["name"]})
            seconds.append(time.monotonic() - started)
            statuses.append(reply.status_code)
        statuses.append(api.post(f"{address}undo/").status_code)
        given.update((address, roi["roi"], roi["name"], names[person]) for roi in own[:-1])

    with ThreadPoolExecutor(people) as pool:
        list(pool.map(proofread, range(people)))
    kept = set()
    for address in addresses:
        edits = apis[0].get(f"{address}edits/?page_size=1000").json()["results"]
        authors = {edit["roi"]: edit["author"] for edit in edits}
        rois = [
            roi for roi in apis[0].get(f"{address}rois/").json() if roi["origin"] == "confirmed"
        ]
        kept |= {(address, roi["roi"], roi["name"], authors.get(roi["roi"])) for roi in rois}
    errors, (median, slow) = sum(code >= 500 for code in statuses), np.percentile(seconds, [50, 95])
    title = f"{people} people proofread at once, {ON_ONE_RECORDING} to a head"
    figures = {
        f"{title}: server errors": f"{errors}",
        "Answers kept, under their authors' names": f"{len(kept & given)} of {len(given)}",
        "An answer, labelled again: median, 95th percentile": f"{median:.1f} s, {slow:.1f} s",
    }
    return figures, set(statuses) == {200} and kept == given
