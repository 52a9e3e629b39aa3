// Choosing the cells that a lab needs.

import { send } from "../commands.js";
import { element, view } from "../state.js";
import { button, openDialog } from "./dialog.js";

export function openWanted() {
  const { wanted } = view.marks;
  if (!wanted) return;
  const names = element("textarea", { rows: 4, value: wanted.names.join(", "), placeholder: "AVA, RIML, RM*", ariaLabel: "Cells or classes", spellcheck: false });
  const traced = element("input", { type: "checkbox", checked: wanted.traced });
  const refusal = element("p", { className: "notice warning", role: "alert", hidden: true });
  /** A name with a space in it is kept whole if the atlas has it. */
  const typed = () => names.value.split(/[,;\n\t]/).flatMap((word) => (view.marks.cells.includes(word.trim()) ? [word] : word.split(" ")));
  /** @param {{names: string[], traced: boolean}} choice */
  const keep = (choice) => {
    // The dialog stays open on a misspelt name, so that a long list is not lost.
    const done = (/** @type {boolean} */ isKept, /** @type {string} */ why) => (isKept ? dialog.close() : Object.assign(refusal, { hidden: false, textContent: why }));
    send({ action: "wanted", ...choice }, done);
  };
  const keeper = wanted.keptFor ? `all recordings of ${wanted.keptFor}` : "your recordings that are in no lab";
  const dialog = openDialog(
    "wanted",
    "The cells that you need",
    [
      element("p", { className: "muted" }, "You are asked only about these and their rivals. Give cells, classes, or a beginning with a star."),
      names,
      element("label", { className: "v-select" }, traced, "Those with traces"),
      element("p", { className: "muted" }, view.marks.practice ? "" : `The choice is kept for ${keeper}.`),
      refusal,
    ],
    [button("All cells", () => keep({ names: [], traced: false }), "quiet"), button("Cancel", () => dialog.close()), button("Keep this choice", () => keep({ names: typed(), traced: traced.checked }), "primary")],
  );
  names.focus();
}
