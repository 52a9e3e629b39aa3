// Choosing what a figure shows, with a preview, and saving it.

import { button, openDialog } from "../dialogs/dialog.js";
import { hasImage } from "../image/stage.js";
import { remember, remembered } from "../memory.js";
import { element, saveAs, view } from "../view.js";
import { compose } from "./compose.js";
import { FORMATS, loadFont, toCanvas } from "./formats.js";

const CHOICES = {
  subject: ["Show", { image: "The image", scene: "The scene" }],
  layout: ["As", { sides: "Two sides", whole: "One panel", view: "On the screen" }],
  cells: ["Name", { confident: "Confident cells", all: "All cells", listed: "These cells:", none: "No cell" }],
  ground: ["Ground", { black: "Black", white: "White" }],
};

/** A class such as AVA stands for AVAL and AVAR, and `AV*` for all that begin so. */
function chooser(cells, listed) {
  const words = listed.toUpperCase().split(/[\s,;]+/).filter(Boolean);
  const means = (word, name) => (word.endsWith("*") ? name.startsWith(word.slice(0, -1)) : name === word || (view.marks.classes?.[word] && name.startsWith(word)));
  return {
    confident: (item) => !view.marks.doubtful?.[item],
    all: () => true,
    listed: (item) => words.some((word) => means(word, view.marks.names[item].toUpperCase())),
    none: () => false,
  }[cells];
}

export async function openFigure() {
  await loadFont();
  if (document.getElementById("figure")) return;
  const hasSides = view.marks.sides.some(Boolean);
  const kept = remembered.figure ?? {};
  const labelled = (...children) => element("label", { className: "v-select" }, ...children);
  const [subject, layout, cells, ground] = Object.entries(CHOICES).map(([name, [label, options]]) => {
    const offered = Object.entries(options).filter(([value]) => (value !== "image" || hasImage()) && (value !== "sides" || hasSides));
    return labelled(label, element("select", { name, ariaLabel: label }, ...offered.map(([value, text]) => element("option", { value, selected: value === kept[name] }, text))));
  });
  const listed = element("input", { name: "listed", value: kept.listed ?? "", placeholder: "AVA, RIML, RM*", ariaLabel: "Cells to name" });
  const boxes = [["bar", "Scale bar"], ["axes", "Axes"]].map(([name, label]) => labelled(element("input", { type: "checkbox", name, checked: !remembered.figure || name in kept }), label));
  const form = element("form", { onsubmit: (event) => event.preventDefault() }, subject, layout, cells, listed, ground, ...boxes);
  const [preview, note] = [element("div", { className: "v-preview" }), element("span", { className: "muted", role: "status" })];
  let figure = null;

  function show() {
    const chosen = Object.fromEntries(new FormData(form));
    remember("figure", chosen);
    listed.hidden = chosen.cells !== "listed";
    figure = compose({ ...chosen, isChosen: chooser(chosen.cells, chosen.listed), hasBar: "bar" in chosen, hasAxes: "axes" in chosen });
    preview.replaceChildren(toCanvas(figure, 1.5));
    const crowded = figure.unplaced ? ` ${figure.unplaced} more found no room: name fewer, or zoom in and draw it as on the screen.` : "";
    note.textContent = `${figure.named} named.${crowded}`;
  }

  const savers = Object.entries(FORMATS).map(([suffix, write]) => button(suffix.toUpperCase(), async () => saveAs(await write(figure), suffix), "primary"));
  const dialog = openDialog("figure", "Figure", [form, preview], [note, ...savers, button("Close", () => dialog.close())]);
  form.addEventListener("input", show);
  show();
}
