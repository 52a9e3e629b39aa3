// The nucleus of one trace at one time, and the correcting of its link.

/** @typedef {import("./rows.js").Row} Row */
/**
 * @typedef {{image: string, corner: number[], size: number[], depth: number, radius: number,
 *   nuclei: Record<string, number[]>, probability: number | null, isDoubtful: boolean}} CloseUp
 */

const MOST_DOUBTS = 200;

/** @param {string} id */
export const element = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/** @param {string} url @param {RequestInit} [options] */
export async function fetched(url, options = {}) {
  const response = await fetch(url, { ...options, headers: { Accept: "application/json", ...options.headers } }).catch(() => {
    throw new Error("The site did not answer. Check your connection, then try again.");
  });
  const body = await response.json().catch(() => ({}));
  if (!response.ok) throw new Error(body.detail ?? `The site answered with error ${response.status}. Try again in a moment.`);
  return body;
}

/** @param {string} tag @param {Record<string, string | number>} attributes */
function svg(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  return made;
}

export class MoviePanel {
  /** @type {{row: Row, frame: number} | undefined} */ #focus;
  /** @type {CloseUp | undefined} */ #shown;
  /** @type {number[] | undefined} */ #pointed;
  /** @type {Row[]} */ #rows = [];
  #isFetching = false;
  #page;
  #picture = /** @type {SVGSVGElement} */ (document.querySelector("#close-up"));

  /** @param {{look: (row: Row, frame: number) => void, reload: () => Promise<void>, fail: (error: unknown) => void, token: string}} page */
  constructor(page) {
    this.#page = page;
    element("frame").addEventListener("input", () => this.#go(element("frame").valueAsNumber));
    for (const button of document.querySelectorAll("[data-step]")) {
      button.addEventListener("click", () => this.#go((this.#focus?.frame ?? 0) + Number(button.getAttribute("data-step"))));
    }
    this.#picture.addEventListener("click", (event) => this.#point(event));
    element("here").addEventListener("click", () => this.#correct(this.#pointed ?? this.#own()));
    element("absent").addEventListener("click", () => this.#correct(null));
    element("undo").addEventListener("click", () => this.#send({ method: "DELETE" }));
  }

  /** The longest doubtful stretches of the cells on the page come first. @param {Row[]} rows @param {Row[]} shown @param {number} corrections */
  list(rows, shown, corrections) {
    this.#rows = rows;
    const stretches = shown.flatMap((row) => row.doubtful.map(([first, last]) => ({ row, first, length: last - first + 1 })));
    stretches.sort((a, b) => b.length - a.length);
    const buttons = stretches.slice(0, MOST_DOUBTS).map(({ row, first, length }) => {
      const button = Object.assign(document.createElement("button"), { className: "button small quiet", type: "button" });
      const name = Object.assign(document.createElement("strong"), { textContent: row.label });
      button.append(name, ` ${length} volume${length === 1 ? "" : "s"} from ${first}`);
      button.addEventListener("click", () => this.#page.look(row, first + Math.floor(length / 2)));
      return button;
    });
    element("doubts").replaceChildren(...(buttons.length ? buttons : ["No link of these cells is doubtful."]));
    element("undo").hidden = !corrections;
  }

  /** One request at a time: while the slider moves, only the latest wish is fetched next. @param {Row} row @param {number} frame */
  async show(row, frame) {
    this.#focus = { row, frame };
    this.#shown = this.#pointed = undefined;
    element("focus").textContent = `${row.label}, volume ${frame}`;
    element("steering").hidden = false;
    element("here").disabled = element("absent").disabled = true;
    Object.assign(element("frame"), { max: row.animal.times.length - 1, value: frame });
    if (this.#isFetching) return;
    this.#isFetching = true;
    try {
      for (let asked; asked !== this.#focus; ) {
        asked = this.#focus;
        const query = new URLSearchParams({ roi: asked.row.roi, frame: String(asked.frame) });
        const closeUp = await fetched(`${element("movie").dataset.url}?${query}`);
        if (asked === this.#focus) this.#shown = closeUp;
        this.#draw(closeUp, asked.row);
      }
    } catch (error) {
      this.#page.fail(error);
    } finally {
      this.#isFetching = false;
    }
  }

  /** @param {number} frame */
  #go(frame) {
    if (this.#focus?.row.animal.times[frame] !== undefined) this.#page.look(this.#focus.row, frame);
  }

  #own() {
    return this.#shown?.nuclei[this.#focus?.row.roi ?? ""];
  }

  /** @param {CloseUp} closeUp @param {Row} row */
  #draw({ image, corner: [x, y], size: [width, height], radius, nuclei, probability, isDoubtful }, row) {
    const marks = Object.entries(nuclei).flatMap(([roi, [cx, cy]]) => {
      const kind = roi !== row.roi ? "" : isDoubtful ? "own doubtful" : "own";
      const name = svg("text", { x: cx, y: cy - radius - 0.2 });
      name.textContent = this.#rows.find((each) => each.roi === roi && each.name)?.label ?? "";
      return [svg("circle", { cx, cy, r: radius, class: kind, "data-roi": roi }), name];
    });
    if (this.#pointed) marks.push(svg("circle", { cx: this.#pointed[0], cy: this.#pointed[1], r: radius, class: "pointed" }));
    this.#picture.setAttribute("viewBox", `${x} ${y} ${width} ${height}`);
    this.#picture.replaceChildren(svg("image", { href: image, x, y, width, height, preserveAspectRatio: "none" }), ...marks);
    const sure = probability === null ? "" : `This link is ${Math.min(Math.round(100 * probability), probability < 1 ? 99 : 100)}% likely. `;
    const advice = row.roi in nuclei ? `${sure}If it is wrong, click the right nucleus.` : "It was not found here. Click it if you see it.";
    element("link").textContent = this.#pointed ? "Confirm, and the volumes around this one are mended too." : advice;
    element("here").disabled = !(this.#pointed ?? this.#own());
    element("absent").disabled = !this.#shown;
  }

  /** A click on a ring means that nucleus, and elsewhere that place at the depth shown. @param {MouseEvent} event */
  #point(event) {
    if (!this.#shown || !this.#focus) return;
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.#picture.getScreenCTM()?.inverse());
    const roi = /** @type {Element} */ (event.target).getAttribute("data-roi");
    this.#pointed = roi === null ? [x, y, this.#shown.depth] : this.#shown.nuclei[roi];
    this.#draw(this.#shown, this.#focus.row);
  }

  /** @param {number[] | null | undefined} position */
  #correct(position) {
    if (!this.#focus || position === undefined) return;
    this.#send({ method: "POST", body: JSON.stringify({ roi: this.#focus.row.roi, frame: this.#focus.frame, position }) });
  }

  /** @param {RequestInit} request */
  async #send(request) {
    const headers = { "Content-Type": "application/json", "X-CSRFToken": this.#page.token };
    element("movie").inert = true;
    element("link").textContent = "Mending the track…";
    try {
      await fetched(element("movie").dataset.links ?? "", { ...request, headers });
      await this.#page.reload();
    } catch (error) {
      element("link").textContent = "";
      this.#page.fail(error);
    } finally {
      element("movie").inert = false;
    }
  }
}
