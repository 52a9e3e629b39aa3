import numpy as np
import pytest

from eutely.engine.simulate.draw import draw_animal
from eutely.formats import mirror_name
from eutely.pipeline import builtin_atlas
from labeling.exceptions import WrongState
from labeling.models import Recording
from labeling.proofreading import edits, handedness, history, placing, rerun
from labeling.proofreading.order import asking_order
from labeling.services.builtin import ensure_builtin_context
from labeling.services.names import annotation_of
from labeling.services.preferences import preferences_of


@pytest.fixture(scope="module")
def worm():
    return draw_animal(builtin_atlas(), seed=3, handedness="left", detection=1.0)


def table_of(worm):
    values = np.column_stack([worm.rois.positions, *worm.rois.columns.values()])
    header = ",".join(["x", "y", "z", *worm.rois.columns])
    return "\n".join([header, *(",".join(map(str, row)) for row in values)])


@pytest.fixture
def who(owner, upload, run_jobs, worm):
    """A left-handed worm that was uploaded as right-handed."""
    recording = upload(table_of(worm), context=ensure_builtin_context(), handedness="right")
    run_jobs()
    recording.refresh_from_db()
    return {"user": owner, "recording": recording}


def share_right(who, truth):
    rerun.rerun(**who)
    names = annotation_of(who["recording"]).names
    sided = [roi for roi, name in enumerate(truth) if mirror_name(name) != name]
    return np.mean([names[roi] == truth[roi] for roi in sided])


def test_one_known_side_mirrors_the_result_and_is_remembered(owner, who, worm):
    truth = worm.sure_names
    assert share_right(who, truth) < 0.2
    handedness.tell_side(**who, roi=truth.index("ASEL"), side="left")
    assert share_right(who, truth) > 0.7
    assert preferences_of(owner).handedness == "left"

    assert (
        "Mirrored" not in handedness.tell_side(**who, roi=truth.index("AVAR"), side="right").summary
    )
    with pytest.raises(WrongState, match="midline"):
        handedness.tell_side(**who, roi=truth.index("RID"), side="left")
    history.undo(**who)
    history.undo(**who)
    assert who["recording"].handedness == preferences_of(owner).handedness == "right"


@pytest.mark.parametrize("typed", ["ASER", "ASEL"])
def test_mirroring_swaps_a_name_that_followed_the_run_and_keeps_one_that_did_not(who, worm, typed):
    roi = worm.sure_names.index("ASEL")
    edits.give_name(**who, roi=roi, name=typed)
    rerun.rerun(**who)
    for _ in range(2):  # as on a double click
        handedness.set_handedness(**who, handedness="left")
        rerun.rerun(**who)
        assert annotation_of(who["recording"]).names[roi] == "ASEL"


def test_a_remembered_hand_is_no_statement_and_following_the_model_does_not_end_the_doubt(
    owner, upload, run_jobs, signed_in, worm
):
    client, context = signed_in(owner), ensure_builtin_context()

    def start(hand):
        draft = upload(table_of(worm), context=context, draft=True)
        client.post(
            "/upload/start/", {"ids": draft.pk, "context": context.slug, "handedness": hand}
        )
        return Recording.objects.get(pk=draft.pk)

    assert start("right").handedness == "right"
    recording = start("right")
    assert (recording.handedness, recording.usual_handedness) == ("unknown", "right")
    run_jobs()
    recording.refresh_from_db()
    who = {"user": owner, "recording": recording}
    assert share_right(who, worm.sure_names) > 0.7
    assert "hand-unusual" in recording.current_run.warning_codes
    listed = client.get("/recordings/").content.decode()
    assert "as you said" in listed
    assert "estimated from the cells" in listed

    before = annotation_of(recording).labeling.handedness_probability
    for name in ("ASEL", "AVAR"):
        edits.give_name(**who, roi=worm.sure_names.index(name), name=name)
        rerun.rerun(**who)
    run = recording.current_run
    assert (run.labeled_handedness, run.handedness_source) == ("left", "cells")
    assert run.is_hand_in_doubt
    assert annotation_of(recording).labeling.handedness_probability <= before


def test_each_undo_gives_back_the_same_names_and_probabilities(who):
    def state():
        rerun.rerun(**who)
        now = annotation_of(who["recording"])
        return now.names, now.labeling.probabilities.tobytes()

    def answer():
        now = annotation_of(who["recording"])
        roi = asking_order(now)[0]
        edits.give_name(**who, roi=roi, name=now.labeling.cells[now.labeling.candidates()[roi, 1]])

    states = [state()]
    for edit in (answer, answer, lambda: placing.delete_roi(**who, roi=0), answer):
        edit()
        states.append(state())
    assert len(set(states)) == len(states)
    for earlier in reversed(states[:-1]):
        history.undo(**who)
        assert state() == earlier
