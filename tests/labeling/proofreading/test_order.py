import numpy as np
import pytest

from eutely.engine import Claim
from labeling.proofreading.order import Wanted, answer_values, asking_order, expected_wrong
from tests.labeling.annotations import annotation_with, labeling_with

# A tight pair, an ROI that may be no cell at all, and a certain one.
PAIR_AND_LONER = [[0.7, 0.3, 0, 0], [0.3, 0.7, 0, 0], [0, 0, 0.6, 0], [0, 0, 0, 1]]


def test_an_answer_is_worth_the_wrong_names_that_it_is_expected_to_mend():
    # The pair is swapped three times in ten, and then one answer mends both.
    assert answer_values(labeling_with(PAIR_AND_LONER)) == pytest.approx(
        [0.6, 0.6, 0.4, 0], abs=1e-9
    )


def test_where_names_are_shared_an_answer_settles_only_its_own_roi():
    values = answer_values(labeling_with(PAIR_AND_LONER), shared_names=True)
    assert values == pytest.approx([0.3, 0.3, 0.4, 0], abs=1e-9)


def test_a_pair_is_asked_before_a_less_certain_loner():
    assert asking_order(annotation_with(PAIR_AND_LONER)) == [0, 1, 2, 3]


def test_answered_rois_are_not_asked_and_skipped_ones_come_last_in_turn():
    annotation = annotation_with(PAIR_AND_LONER, {2: (Claim.sure("cell2"), "model")})
    assert asking_order(annotation, skipped=[1, 0]) == [3, 1, 0]


def test_a_doubted_name_is_asked_first():
    assert asking_order(annotation_with(PAIR_AND_LONER, withdrawn={3: "cell0"}))[0] == 3


def test_more_rois_than_cells_give_finite_values():
    assert np.isfinite(answer_values(labeling_with([[0.5], [0.5], [0.0]]))).all()


def only(cells=(), rois=()):
    return Wanted(np.isin(range(4), cells), np.isin(range(4), rois))


def test_only_wanted_cells_and_their_rivals_are_asked_about_and_counted():
    annotation = annotation_with(PAIR_AND_LONER)
    assert sorted(asking_order(annotation, wanted=only(cells=[1]))) == [0, 1]
    assert expected_wrong(annotation, only(cells=[1])) == pytest.approx(0.3 + 0.3)
    assert asking_order(annotation, wanted=only(cells=[2, 3])) == [2, 3]
    assert sorted(asking_order(annotation, wanted=only(rois=[0]))) == [0, 1]
    assert expected_wrong(annotation, only(rois=[0])) == pytest.approx(0.3)
    assert expected_wrong(annotation, only(cells=range(4))) == pytest.approx(1.0)
