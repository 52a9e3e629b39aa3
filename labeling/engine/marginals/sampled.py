"""Marginals by parallel tempering.

Each chain is a ladder of copies at rising temperatures, which trade places now and then. The hot
ones cross the barriers between labelings that differ in many cells; only the coldest is counted.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Ints, Progress
from ..problem import MatchProblem
from ..search import hungarian, pair_log_weights
from ..search.assignment import meets_requirements
from ..search.moves import move_to
from ..search.population import allowed_matchings
from ..search.state import State, Terms, state_at, whitened
from .convergence import BATCHES, convergence
from .metropolis import Proposals, proposals_from, run_sweeps
from .probabilities import PairProbabilities, weighted_pairs

CHAINS = 2
RUNGS = 4
SWEEPS_PER_ROUND = 2 * BATCHES  # between trades; a sweep is one proposal per cell
ROUNDS_PER_STAGE = 40  # the first stage tunes the ladder and is discarded
MAX_STAGES = 8
MIN_PROPOSALS = 100_000  # small atlases go on past convergence, since precision costs them little
TRADE_RATE = 0.3  # what the gaps between temperatures are tuned to
FIRST_GAP, WIDEST_GAP = 0.2, 1.2  # in log temperature
TUNING_STEP = 0.3  # in log gap per round: settles within a stage


class Ladder:
    def __init__(self, terms: Terms, state: State, proposals: Proposals, start: Ints) -> None:
        self.model = terms, state, proposals
        self.holder = np.empty(len(terms.required_rois), np.int64)
        self.matchings = [start] * RUNGS
        self.gaps = np.full(RUNGS - 1, FIRST_GAP)
        self.trade_rates: list[Floats] = []
        self.best, self.lowest = start, move_to(terms, state, start)

    def run_round(self, random: np.random.Generator) -> Ints:
        """Sweeps every rung, then lets them trade. Gives the coldest's (n_sweeps, n_cells)."""
        coldness = np.exp(-np.append(0, self.gaps.cumsum()))
        traces = np.empty((RUNGS, SWEEPS_PER_ROUND, len(self.best)), np.int64)
        uniforms = random.random((*traces.shape, 3))
        costs = [
            run_sweeps(
                *self.model, start, coldness[rung], uniforms[rung], self.holder, traces[rung]
            )
            for rung, start in enumerate(self.matchings)
        ]
        self.matchings = list(traces[:, -1])
        if min(costs) < self.lowest:
            self.best, self.lowest = self.matchings[np.argmin(costs)].copy(), min(costs)

        rates = np.empty(RUNGS - 1)
        for cold in reversed(range(RUNGS - 1)):
            hot = cold + 1
            log_ratio = (coldness[cold] - coldness[hot]) * (costs[cold] - costs[hot])
            rates[cold] = np.exp(min(log_ratio, 0))
            if random.random() < rates[cold]:
                for by_rung in (self.matchings, costs):
                    by_rung[cold : hot + 1] = by_rung[cold : hot + 1][::-1]
        self.trade_rates.append(rates)
        return traces[0].copy()

    def tune(self) -> None:
        rates = self.trade_rates.pop()
        self.gaps = np.minimum(self.gaps * np.exp(TUNING_STEP * (rates - TRADE_RATE)), WIDEST_GAP)


def sampled_marginals(
    problem: MatchProblem,
    *,
    starts: Sequence[Ints] = (),
    seed: int = 0,
    progress: Progress | None = None,
) -> PairProbabilities:
    """Samples until the chains agree, or else warns.

    One chain starts from the cheapest of `starts` and the Hungarian labeling, and the other from
    the next cheapest, so that a chain which is stuck shows as a disagreement.
    """
    random = np.random.default_rng(seed)
    ladders = _ladders(problem, starts)
    for ladder in ladders:
        for _ in range(ROUNDS_PER_STAGE):
            ladder.run_round(random)
            ladder.tune()
    rounds: list[list[Ints]] = []
    for stage in range(1, MAX_STAGES + 1):
        rounds += [
            [ladder.run_round(random) for ladder in ladders] for _ in range(ROUNDS_PER_STAGE)
        ]
        traces = np.concatenate(rounds, axis=1)
        check = convergence(traces)
        finished = check.reached and traces.size >= MIN_PROPOSALS
        if progress:
            progress(MAX_STAGES if finished else stage, MAX_STAGES)
        if finished:
            break

    samples = np.concatenate(traces)
    warning = (
        f"Sampling did not settle (R-hat {check.r_hat:.2f}), so some probabilities may be off by "
        f"{min(2 * check.standard_error, 1):.2f} or more. Naming a few cells helps it settle."
    )
    return PairProbabilities(
        matrix=weighted_pairs(samples, np.ones(len(samples)), len(problem.values)),
        best=min(ladders, key=lambda ladder: ladder.lowest).best,
        diagnostics={
            "r_hat": check.r_hat,
            "standard_error": check.standard_error,
            "exchange_rate": float(np.mean([ladder.trade_rates for ladder in ladders])),
            "sweeps": float(traces.shape[1]),
            "converged": float(check.reached),
        },
        warnings=() if check.reached else (warning,),
    )


def _ladders(problem: MatchProblem, starts: Sequence[Ints]) -> list[Ladder]:
    terms, factor = whitened(problem)
    log_weights = pair_log_weights(problem)
    required = problem.required_cells, problem.required_rois
    legal = [
        start
        for start in allowed_matchings(terms, [*starts, hungarian(log_weights, *required)])
        if meets_requirements(start, *required)
        and len(np.unique(start[start >= 0])) == np.count_nonzero(start >= 0)
    ]
    state = state_at(terms, factor, legal[0])
    legal = sorted(np.unique(legal, axis=0), key=lambda start: move_to(terms, state, start))
    proposals = proposals_from(terms, log_weights)
    return [Ladder(terms, state, proposals, legal[chain % len(legal)]) for chain in range(CHAINS)]
