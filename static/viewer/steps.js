// Stepping through a developing animal's frames, or an atlas's stages. The server sends one at a time.

import { inAddress, putInAddress } from "./address.js";
import { refresh } from "./commands.js";
import { frameSlider } from "./frames.js";
import { byId, on, view } from "./view.js";

export function mountSteps(followsAddress) {
  const { steps, step, atlas } = view.marks;
  if (!steps?.length) return;
  const { goTo } = frameSlider(
    byId("steps"),
    steps,
    (index) => {
      putInAddress({ step: (view.step = index) }, false);
      if (index !== view.marks.step) refresh();
    },
    atlas ? "stage" : "frame",
  );
  const asked = followsAddress ? Number.parseInt(inAddress("step")) : NaN;
  goTo(asked >= 0 && asked < steps.length ? asked : step);
  on("step", () => goTo(view.step));
  // The slider may have moved on while the server was answering.
  on("marks", () => view.step !== view.marks.step && setTimeout(refresh));
}
