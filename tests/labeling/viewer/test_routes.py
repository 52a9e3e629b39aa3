import gzip
import json
from dataclasses import replace
from pathlib import Path
from types import UnionType
from typing import Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

import numpy as np
import pytest
from django.test import Client

from eutely.engine import TrainOptions
from eutely.formats import read
from eutely.pipeline import train_tables
from labeling.proofreading import edits
from labeling.services import runs
from labeling.services.loading import load_labeling
from labeling.services.versions import store_version
from labeling.viewer import payload
from labeling.viewer.bundles import script_urls
from tests.labeling.samples import CELLS, PLACES, table_text


class Viewer:
    """Calls the app as its renderer does."""

    def __init__(self, client, kind, key):
        self.client, self.address = client, f"/viewer/{kind}/{key}/"

    def get(self, endpoint):
        return self.client.get(self.address + endpoint)

    def post(self, body):
        return self.client.post(
            self.address + "_dash-update-component", body, content_type="application/json"
        )

    def callbacks(self):
        listed = self.get("_dash-dependencies").json()
        return [callback for callback in listed if not callback["clientside_function"]]

    def body(self, callback, values):
        parts = {
            part: [{**one, "value": values.get(one["id"])} for one in callback[part]]
            for part in ("inputs", "state")
        }
        return {"output": callback["output"], **parts}

    def call(self, output, values):
        (callback,) = (one for one in self.callbacks() if f"{output}." in one["output"])
        return self.post(self.body(callback, values))

    def answer(self, output, values):
        response = self.call(output, values)
        assert response.status_code == 200, response.content
        return response.json()["response"]

    def draw_everything(self, **command):
        """The marks, after every colouring and the inspector have been asked for."""
        opened = self.answer("reply", {"command": command})
        values = {"state": opened["state"]["data"], "overlays": ["ellipsoids", "lines", "missing"]}
        for coloring in option_values(self.get("_dash-layout").json(), "coloring"):
            settings = {"scene-settings": {"coloring": coloring, "cell": None}}
            assert self.answer("scene-figure", values | settings)["scene-figure"]["data"]["data"]
        assert self.answer("inspector", values | {"selected": {"index": 1}})
        assert has_shape(opened["reply"]["data"], payload.Reply)
        return opened["reply"]["data"]["marks"]


def has_shape(value, hint):
    origin, parts = get_origin(hint), get_args(hint)
    if is_typeddict(hint) and isinstance(value, dict):
        fields = get_type_hints(hint)
        has_keys = hint.__required_keys__ <= value.keys() <= fields.keys()
        return has_keys and all(has_shape(value[key], fields[key]) for key in value)
    if origin in (Union, UnionType):
        return any(has_shape(value, part) for part in parts)
    if origin in (list, dict):
        entries = value.values() if isinstance(value, dict) else value
        return isinstance(value, origin) and all(has_shape(each, parts[-1]) for each in entries)
    return value in parts if origin is Literal else type(value) in (hint, hint is float and int)


def option_values(tree, name):
    if isinstance(tree, list):
        return [value for child in tree for value in option_values(child, name)]
    props = tree.get("props", {}) if isinstance(tree, dict) else {}
    if props.get("name") == name:
        return [option["props"]["value"] for option in props["children"]]
    return option_values(props["children"], name) if props.get("children") else []


@pytest.fixture
def viewer(signed_in, owner, labeled):
    return Viewer(signed_in(owner), "recording", labeled.pk)


def test_every_endpoint_and_callback_refuses_all_but_the_owner(
    viewer, labeled, signed_in, outsider
):
    values = {"command": {"action": "not_a_cell", "roi": 0}, "state": {"stamp": ""}}
    for client in (Client(), signed_in(outsider)):
        stranger = Viewer(client, "recording", labeled.pk)
        for endpoint in ("_dash-layout", "_dash-dependencies", "names.csv", "probabilities.csv"):
            assert stranger.get(endpoint).status_code == 404
            assert viewer.get(endpoint).status_code == 200
        for callback in viewer.callbacks():
            assert stranger.post(viewer.body(callback, values)).status_code == 404
    assert not labeled.edits.exists()


def test_a_callback_needs_the_csrf_token(viewer, owner, labeled):
    strict = Client(enforce_csrf_checks=True)
    strict.force_login(owner)
    assert Viewer(strict, "recording", labeled.pk).call("reply", {}).status_code == 403


def test_an_atlas_is_for_looking_only_and_as_private_as_its_context(organ):
    viewer = Viewer(Client(), "version", organ.current_version_id)
    assert set(viewer.draw_everything()["names"]) == set(CELLS)
    assert viewer.call("reply", {"command": {"action": "skip", "roi": 0}}).status_code == 403
    assert viewer.call("reply", {"command": {"compare": 7}}).status_code == 404
    organ.is_public = False
    organ.save()
    assert viewer.get("_dash-layout").status_code == 404


def test_a_comparison_names_the_new_cell(organ):
    tables = [read(table_text(seed, ["fresh", *CELLS[1:]]).encode()) for seed in range(3)]
    second = store_version(organ, train_tables(tables, handedness="right"), source="file")
    viewer = Viewer(Client(), "version", second.pk)
    marks = viewer.draw_everything(compare=1)
    assert marks["names"][marks["order"][0]] == "fresh"
    notices = json.dumps(viewer.answer("reply", {"command": {"compare": 1}})["notes"])
    assert "Only in version 2: fresh" in notices
    assert "Only in version 1: cell0" in notices


@pytest.mark.parametrize("value", [-1, 10**30, 1.5, True, "0", [], {}, [[1]], {"a": None}])
def test_whatever_the_browser_sends_gets_an_answer_or_a_refusal(viewer, labeled, value):
    keys = [
        "action",
        "roi",
        "compare",
        "rotation",
        "coloring",
        "cell",
        "index",
        "doubtful",
        "find",
        "names",
        "number",
    ]
    for callback in viewer.callbacks():
        ids = [one["id"] for one in callback["inputs"] + callback["state"]]
        for sent in (value, dict.fromkeys(keys, value), {"roi": value, "action": "skip"}):
            response = viewer.post(viewer.body(callback, dict.fromkeys(ids, sent)))
            assert response.status_code in (200, 204, 400)
    for body in (value, {"output": value}, {"output": callback["output"], "inputs": value}):
        assert viewer.post(json.dumps(body)).status_code == 400
    assert not labeled.edits.exists()


def test_the_scripts_are_checked_against_the_shape_that_is_sent():
    declared = Path(__file__).parents[3] / "static" / "viewer" / "payload.d.ts"
    assert declared.read_text() == payload.typescript() + "\n"


def test_an_answer_is_shown_before_its_rerun_and_the_other_names_follow(viewer, labeled):
    answer = viewer.answer("reply", {"command": {"action": "name", "roi": 0, "name": "cell1"}})
    marks = answer["reply"]["data"]["marks"]
    assert marks["stale"] and labeled.runs.count() == 1
    assert (marks["names"][:2], sorted(marks["queue"])) == (["cell1", ""], list(range(1, 14)))
    assert "cell1" not in [choice["name"] for choice in marks["questions"][1]["choices"]]
    viewer.answer("worked", {"work": {"hasEdited": True}})
    answer = viewer.answer("reply", {"state": answer["state"]["data"]})
    assert not answer["reply"]["data"]["marks"]["stale"]
    assert "cell1 \\u2192" in json.dumps(answer["news"])


@pytest.mark.parametrize(("fit", "word"), [(0.52, "fair"), (0.91, "good")])
def test_the_verdict_is_the_present_runs_and_not_the_choices(viewer, labeled, fit, word):
    labeled.atlas_choice = {"code": "no-atlas-fits", "reason": "None fits, at 0.4."}
    labeled.save(update_fields=["atlas_choice"])
    run = labeled.current_run
    runs.save_run(labeled, run.version, replace(load_labeling(run), fit=fit), labeled.revision)
    shown = (
        json.dumps(viewer.answer("reply", {})) + viewer.client.get(labeled.get_absolute_url()).text
    )
    assert f"fit to the atlas: {word}" in shown and "None fits" not in shown
    assert ("#no-atlas-fits" in shown) == (word != "good")


def test_a_recording_that_can_no_longer_be_labeled_still_opens_for_undo(viewer, owner, labeled):
    for roi in range(len(CELLS)):
        last = edits.mark_not_a_cell(user=owner, recording=labeled, roi=roi)
    assert "the re-run failed" in json.dumps(viewer.answer("worked", {}))
    assert viewer.answer("reply", {})["reply"]["data"]["marks"]["undo"]
    viewer.answer("reply", {"command": {"action": "undo", "edit": last.pk}})
    assert labeled.edits.count() == len(CELLS) - 1


def test_a_recording_without_an_atlas_can_be_seen_and_named(signed_in, owner, upload):
    viewer = Viewer(signed_in(owner), "recording", upload().pk)
    assert viewer.draw_everything(action="name", roi=2, name="first")["names"][2] == "first"


@pytest.mark.parametrize("shared_names", [False, True])
def test_flat_data_and_cell_types_are_drawn(
    signed_in, owner, empty_context, upload, run_jobs, shared_names
):
    def flat(seed, names):
        places = PLACES[:, :2] + np.random.default_rng(seed).normal(0, 0.5, (len(CELLS), 2))
        return "x,y,name\n" + "".join(
            f"{x},{y},{n}\n" for (x, y), n in zip(places, names, strict=True)
        )

    names = ["near" if x < 45 else "far" for x in PLACES[:, 0]] if shared_names else CELLS
    tables = [read(flat(seed, names).encode()) for seed in range(4)]
    atlas = train_tables(tables, TrainOptions(shared_names=shared_names))
    empty_context.current_version = store_version(empty_context, atlas, source="file")
    empty_context.save()
    recording = upload(flat(9, [*names[:6], *[""] * 8]))
    run_jobs()
    viewer = Viewer(signed_in(owner), "recording", recording.pk)
    marks = viewer.draw_everything(action="name", roi=7, name=names[7])
    assert (len(marks["halfSize"]), marks["names"][7]) == (2, names[7])
    assert Viewer(Client(), "version", empty_context.current_version_id).draw_everything()


def test_libraries_are_compressed_and_kept_by_browsers_and_nothing_else_is_served(client):
    address = next(url for url in script_urls() if "dash_renderer" in url)
    response = client.get(address, headers={"Accept-Encoding": "gzip"})
    assert gzip.decompress(response.content) == client.get(address).content
    assert "immutable" in response["Cache-Control"]
    assert client.get("/viewer/bundles/1/dash/dash.py").status_code == 404
