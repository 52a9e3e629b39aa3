// Written by `python -m labeling.viewer.payload`, which says what each field means.

export interface Choice {
  readonly name: string;
  readonly cell: number;
  readonly chance: number | null;
}

export interface Question {
  readonly chance: number | null;
  readonly accepts: boolean;
  readonly choices: Array<Choice>;
  readonly flag: string;
  readonly status: string;
  readonly tone: string;
  readonly hasAnswer: boolean;
}

export interface Column {
  readonly title: string;
  readonly values: Array<string> | Array<number | null>;
  readonly texts?: Array<string>;
  readonly tones?: Array<string>;
  readonly kind?: "name" | "share" | "wide";
}

export interface Nuclei {
  readonly threshold: number;
  readonly least: number;
  readonly scores: Array<number>;
  readonly positions: Array<Array<number>>;
  readonly items: Array<number>;
  readonly settled: number;
}

export interface Stack {
  readonly key: string;
  readonly diameter: number;
  readonly centre: Array<number>;
  readonly candidates: Nuclei | null;
}

export interface Step {
  readonly id: number;
  readonly summary: string;
}

export interface WantedCells {
  readonly names: Array<string>;
  readonly traced: boolean;
  readonly keptFor: string;
}

export interface Marks {
  readonly atlas: boolean;
  readonly unit: string;
  readonly halfSize: Array<number>;
  readonly anatomical: boolean;
  readonly rotation: Array<Array<number>>;
  readonly step: number | null;
  readonly steps: Array<string>;
  readonly columns: Array<Column>;
  readonly order: Array<number>;
  readonly points: Array<Array<number>>;
  readonly names: Array<string>;
  readonly tips: Array<string>;
  readonly colors: Array<string> | null;
  readonly cells: Array<string>;
  readonly cellPoints: Array<Array<number>>;
  readonly cellColors: Array<string> | null;
  readonly likeliest: Array<number>;
  readonly editable: boolean;
  readonly together: boolean;
  readonly stale: boolean;
  readonly pending: boolean;
  readonly practice: string;
  readonly sharedNames: boolean;
  readonly classes: Record<string, string>;
  readonly handedness: string;
  readonly midline: number | null;
  readonly stack: Stack | null;
  readonly wanted: WantedCells | null;
  readonly undo: Step | null;
  readonly redo: Step | null;
  readonly queue: Array<number>;
  readonly likely: Array<number>;
  readonly ids: Array<string>;
  readonly questions: Array<Question>;
  readonly sides: Array<"left" | "right" | null>;
  readonly byPeople: Array<boolean>;
  readonly doubtful: Array<boolean>;
  readonly clutter: Array<boolean>;
  readonly dismissed: Array<boolean>;
}

export interface Reply {
  readonly number: number | null;
  readonly advance: boolean;
  readonly select: number | null;
  readonly refusal: string;
  readonly marks: Marks | null;
}
