// The image's sliders: each channel's look, the slice, and the detection threshold.

import { send } from "../commands.js";
import { remember, remembered } from "../memory.js";
import { byId, element, on, view } from "../view.js";
import { image, sliceOf } from "./space.js";
import { redraw, showSlice } from "./stage.js";
import { TINTS } from "./voxels.js";

const GAMMA = 0.8; // lifts dim nuclei, and leaves hues much as they are
// A slider's range, and the power that gives its low end more of the travel.
const SLIDERS = { black: [0, 1, 2], white: [0.02, 2, 2], gamma: [0.2, 2, 1] };

const title = (word) => word[0].toUpperCase() + word.slice(1);

function slider(label, properties, onInput) {
  const input = element("input", { type: "range", ariaLabel: label, step: "any", ...properties });
  input.addEventListener("input", () => onInput(input.valueAsNumber));
  input.addEventListener("pointerup", () => input.blur()); // the next key is meant for proofreading
  return input;
}

export function mountChannels() {
  const { channels } = image.stack;
  const usual = channels.map(({ tint, black, white }) => ({ on: Boolean(tint), tint: tint || "white", black, white, gamma: GAMMA }));
  const kept = remembered.looks?.of === view.marks.stack.key ? remembered.looks.looks : usual;
  image.looks = kept;
  const change = (look, changed) => {
    Object.assign(look, changed);
    remember("looks", { of: view.marks.stack.key, looks: image.looks });
    redraw();
  };
  const rows = image.looks.flatMap((look, at) => {
    const { name } = channels[at];
    const isOn = element("input", { type: "checkbox", checked: look.on, onchange: () => change(look, { on: isOn.checked }) });
    const options = Object.keys(TINTS).map((tint) => element("option", { value: tint, selected: tint === look.tint }, title(tint)));
    const tint = element("select", { ariaLabel: `Colour of ${name}`, onchange: () => change(look, { tint: tint.value }) }, ...options);
    const sliders = Object.entries(SLIDERS).map(([part, [min, max, power]]) =>
      slider(`${title(part)} of ${name}`, { min, max, value: look[part] ** (1 / power) }, (value) => change(look, { [part]: value ** power })),
    );
    return [element("label", {}, isOn, name), tint, ...sliders];
  });
  const rings = element("input", { type: "checkbox", checked: image.rings });
  rings.onchange = () => {
    remember("rings", (image.rings = rings.checked));
    redraw();
  };
  const reset = element("button", { type: "button", className: "v-link" }, "Reset");
  reset.onclick = () => {
    remember("looks", null);
    mountChannels();
    redraw();
  };
  const headings = ["", "", ...Object.keys(SLIDERS)].map((part) => element("small", {}, part && title(part)));
  byId("channel-controls").replaceChildren(...headings, ...rows, element("label", {}, rings, "Rings"), reset);
}

export function mountSlices() {
  const count = image.stack.size[2];
  const input = slider("Slice", { min: 0, max: count - 1, step: 1 }, showSlice);
  const output = element("output");
  if (count > 1) byId("slices").append(output, input);
  on("image", () => {
    byId("image-area").querySelector("[data-action=close-up]").ariaPressed = image.closeUp;
    input.value = sliceOf(image.cursor[2]);
    output.value = image.depth === "all" ? `all ${count} slices` : `z ${input.valueAsNumber + 1} / ${count}`;
  });
}

export function mountThreshold() {
  const host = byId("threshold-controls");
  if (!host) return;
  const output = element("output");
  const count = (threshold) => {
    const { scores, settled } = view.marks.stack.candidates;
    return settled + scores.filter((score) => score >= threshold).length;
  };
  const say = (threshold, rois) => (output.value = `Threshold ${threshold}: ${rois} ROIs`);
  const input = slider("Detection threshold", {}, (value) => {
    image.threshold = Math.max(Number(Math.exp(value).toPrecision(2)), view.marks.stack.candidates.least);
    say(image.threshold, count(image.threshold));
    redraw();
  });
  input.addEventListener("change", () => {
    send({ action: "threshold", threshold: image.threshold });
    image.threshold = null;
  });
  const show = () => {
    if (image.threshold !== null) return;
    const { least, scores, threshold } = view.marks.stack.candidates;
    Object.assign(input, { min: Math.log(least), max: Math.log(Math.max(...scores, 2 * threshold)), value: Math.log(threshold) });
    say(threshold, view.marks.ids.length);
  };
  host.append(output, input, element("small", {}, "Lower finds dimmer nuclei. Those that you named or placed stay."));
  on("marks", show);
  show();
}
