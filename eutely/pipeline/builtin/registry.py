"""The atlases that ship. Commands, Python and the site know each by its entry here."""

from dataclasses import dataclass
from pathlib import Path

from eutely.engine import Handedness, TrainOptions

FOLDER = Path(__file__).resolve().parent
DEFAULT_ATLAS = "neuropal-head"
DANDISETS = {
    "EY": "000541",
    "HL": "000714",
    "KK": "000692",
    "NP": "000715",
    "SF": "000776",
    "SK1": "000565",
    "SK2": "000472",
}


@dataclass(frozen=True)
class Builtin:
    name: str  # for `--atlas`, and its context's address
    title: str
    description: str
    limits: str
    strain: str
    body_part: str
    licence: str  # an SPDX identifier
    credit: str
    example: str  # the stem of a synthetic, right-handed table
    handedness: Handedness = "unknown"  # of its training files, if no index.csv gives each one's
    options: TrainOptions = TrainOptions(model="fmv", naming="celegans")
    authors: str = ""  # the people behind its data, who come first in a citation
    organism: str = "Caenorhabditis elegans"

    @property
    def path(self) -> Path:
        return FOLDER / f"{self.name}.npz"

    @property
    def example_path(self) -> Path:
        return FOLDER / "examples" / f"{self.example}.csv"


_ENTRIES = (
    Builtin(
        name=DEFAULT_ATLAS,
        title="NeuroPAL head",
        description=(
            "The head neurons of the adult C. elegans hermaphrodite, named by their positions "
            "and NeuroPAL colours. Tables without colours are named by position alone."
        ),
        limits=(
            "The crowded ventral cells are right only about half the time. Not checked on males, "
            "larvae or mutants."
        ),
        strain="NeuroPAL",
        body_part="Head",
        licence="CC-BY-4.0",
        credit=(
            "Fitted to heads that people in the contributing labs named, from the WormID corpus "
            "(Sprague et al., wormid.org) as tabulated for the WormND benchmark. The recordings "
            "are CC-BY-4.0 or CC0 on DANDI: "
            + ", ".join(f"{number} ({dataset})" for dataset, number in DANDISETS.items())
            + "."
        ),
        authors="Sprague et al. and the WormID labs",
        example="synthetic-head",
    ),
    Builtin(
        name="neuropal-tail",
        title="NeuroPAL tail",
        description=(
            "The tail neurons of the C. elegans hermaphrodite, from the pre-anal ganglion back, "
            "named by their positions and NeuroPAL colours."
        ),
        limits=(
            "Its accuracy is that of six raw tails from one lab, so yours may do worse. "
            "Not for males."
        ),
        strain="NeuroPAL",
        body_part="Tail",
        licence="CC-BY-NC-SA-4.0",
        credit=(
            "Fitted to tails that people in the lab of Yemini et al. (2021, Cell 184:272) named, "
            "as distributed with amin-nejat/CELL_ID, whose successor is CC-BY-NC-SA-4.0."
        ),
        authors="Yemini et al.",
        example="synthetic-tail",
        handedness="right",
    ),
    Builtin(
        name="glr1-head",
        title="glr-1 head",
        description=(
            "The 30 or so head neurons in which a glr-1 reporter shows, named by position alone."
        ),
        limits="Its heads are from one lab and one strain. Another reporter marks other cells.",
        strain="glr-1 reporter",
        body_part="Head",
        licence="CC-BY-4.0",
        credit=(
            "Fitted to heads with the consensus names of people in the lab of Lee et al. "
            "(eLife 89050), from lu-lab/CRF-Cell-ID-2.0, which is under the MIT licence."
        ),
        authors="Lee et al.",
        example="synthetic-glr1",
    ),
    Builtin(
        name="celegans-embryo",
        title="C. elegans embryo",
        description=(
            "The nuclei of the C. elegans embryo from 4 to about 350 cells, named by their "
            "lineage from position alone. The stage is found for you."
        ),
        limits=(
            "Past 100 cells it knows only compressed embryos of one lab, and past 200 about one "
            "name in five is wrong in a normal one. Not for older embryos, or for mutants that "
            "change the lineage."
        ),
        strain="Nuclear marker",
        body_part="Embryo",
        licence="CC-BY-4.0",
        credit=(
            "Fitted to embryos whose lineages people in the contributing labs traced, from "
            "johnmurraylab/LIVE_tools and mtran3357/EmbAlign, which are both under the MIT licence."
        ),
        authors="The Murray lab and the authors of EmbAlign",
        example="synthetic-embryo",
        handedness="right",
        options=TrainOptions(model="fmv", staged=True),
    ),
)
BUILTINS = {builtin.name: builtin for builtin in _ENTRIES}
