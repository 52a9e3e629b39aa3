// A figure's shapes as PNG, SVG and PDF. In the last two, names stay text and lines stay lines.

import { element, root } from "../view.js";
import { FONT, RASTER, widthOf } from "./compose.js";

const PRINTED_WIDTH = 180; // millimetres: two columns of a journal
const HALO = 2.5;

let fontFile = null;

/** Names are measured in the very font that the PDF embeds. */
export async function loadFont() {
  if (fontFile) return;
  fontFile = await (await fetch(root.dataset.font)).arrayBuffer();
  document.fonts.add(await new FontFace("Arimo", fontFile.slice(0)).load());
}

export function toCanvas({ width, height, paper, shapes }, raster = RASTER) {
  const canvas = element("canvas", { width: width * raster, height: height * raster });
  const pen = canvas.getContext("2d", { willReadFrequently: true });
  pen.scale(raster, raster);
  Object.assign(pen, { fillStyle: paper, lineJoin: "round" });
  pen.fillRect(0, 0, width, height);
  for (const shape of shapes) {
    pen.beginPath();
    if (shape.kind === "image") pen.drawImage(shape.canvas, shape.x, shape.y, shape.width, shape.height);
    else if (shape.kind === "text") {
      Object.assign(pen, { font: `${shape.size}px ${FONT}`, fillStyle: shape.color, strokeStyle: shape.halo, lineWidth: HALO });
      pen.save();
      pen.translate(shape.x, shape.y);
      if (shape.isUpright) pen.rotate(-Math.PI / 2);
      if (shape.halo) pen.strokeText(shape.words, 0, 0);
      pen.fillText(shape.words, 0, 0);
      pen.restore();
    } else {
      Object.assign(pen, { fillStyle: shape.fill, strokeStyle: shape.color, lineWidth: shape.weight });
      if (shape.kind === "circle") pen.arc(...shape.spot, shape.radius, 0, 2 * Math.PI);
      else for (const end of [shape.from, shape.to]) pen.lineTo(...end);
      if (shape.fill) pen.fill();
      pen.stroke();
    }
  }
  return canvas;
}

const short = (value) => (typeof value === "number" ? +value.toFixed(3) : value);

function svg({ width, height, paper, shapes }) {
  const node = (tag, attributes, ...children) => {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) if (value !== undefined) made.setAttribute(name, short(value));
    made.append(...children);
    return made;
  };
  const nodes = shapes.map((shape) => {
    const { kind, x, y, spot, from, to, color } = shape;
    const stroke = { stroke: color, "stroke-width": shape.weight };
    if (kind === "circle") return node(kind, { cx: spot[0], cy: spot[1], r: shape.radius, fill: shape.fill ?? "none", ...stroke });
    if (kind === "line") return node(kind, { x1: from[0], y1: from[1], x2: to[0], y2: to[1], ...stroke });
    if (kind === "text") return node(kind, { x, y, transform: shape.isUpright && `rotate(-90 ${short(x)} ${short(y)})`, "font-size": shape.size, fill: color, stroke: shape.halo, "stroke-width": shape.halo && HALO, "paint-order": "stroke" }, shape.words);
    const picture = node(kind, { x, y, width: shape.width, height: shape.height });
    picture.setAttributeNS("http://www.w3.org/1999/xlink", "xlink:href", shape.canvas.toDataURL());
    return picture;
  });
  const page = { viewBox: `0 0 ${width} ${height}`, width: `${PRINTED_WIDTH}mm`, height: `${short((PRINTED_WIDTH * height) / width)}mm` };
  const drawing = node("svg", { ...page, "font-family": FONT, "stroke-linejoin": "round" }, node("rect", { width, height, fill: paper }), ...nodes);
  return new Blob([new XMLSerializer().serializeToString(drawing)], { type: "image/svg+xml" });
}

/** PDF's operators for one shape, on a page whose y runs down. */
function operators(shape, at) {
  const rgb = (color) => [1, 3, 5].map((at) => parseInt(color.slice(at, at + 2), 16) / 255);
  if (shape.kind === "image") return ["q", shape.width, 0, 0, -shape.height, shape.x, shape.y + shape.height, `cm /Stack${at} Do Q`];
  if (shape.kind === "text") {
    // The font has the Latin letters only.
    const codes = [...shape.words].map((letter) => (letter.codePointAt(0) < 256 ? letter.codePointAt(0) : letter === "…" ? 0x85 : 63).toString(16).padStart(2, "0"));
    const write = (mode) => ["BT /Sans", shape.size, "Tf", mode, shape.isUpright ? "Tr 0 -1 -1 0" : "Tr 1 0 0 -1", shape.x, shape.y, `Tm <${codes.join("")}> Tj ET`];
    return [...(shape.halo ? [...rgb(shape.halo), "RG", HALO, "w", ...write(1)] : []), ...rgb(shape.color), "rg", ...write(0)];
  }
  const stroke = [...rgb(shape.color), "RG", shape.weight, "w"];
  if (shape.kind === "line") return [...stroke, ...shape.from, "m", ...shape.to, "l S"];
  const { spot: [x, y], radius: r } = shape;
  const k = 0.5523 * r; // the handle with which a cubic curve follows a quarter circle
  const quarters = [[1, 0], [0, 1], [-1, 0], [0, -1]].flatMap(([c, s]) => [x + r * c - k * s, y + r * s + k * c, x + k * c - r * s, y + k * s + r * c, x - r * s, y + r * c, "c"]);
  return [...stroke, ...(shape.fill ? [...rgb(shape.fill), "rg"] : []), x + r, y, "m", ...quarters, shape.fill ? "b" : "s"];
}

async function pdf({ width, height, paper, shapes }) {
  const stream = async (entries, bytes) => {
    const packed = await new Response(new Blob([bytes]).stream().pipeThrough(new CompressionStream("deflate"))).blob();
    return new Blob([`<<${entries} /Filter/FlateDecode /Length ${packed.size}>>\nstream\n`, packed, "\nendstream"]);
  };
  const points = (PRINTED_WIDTH * 72) / 25.4 / width;
  const ground = { kind: "line", from: [0, height / 2], to: [width, height / 2], color: paper, weight: height };
  const content = [points, 0, 0, -points, 0, height * points, "cm 1 j", ...[ground, ...shapes].flatMap(operators)];
  const pictures = [ground, ...shapes].map(({ canvas }, at) => ({ canvas, at })).filter(({ canvas }) => canvas);
  const widths = Array.from({ length: 224 }, (_, at) => Math.round(widthOf(at + 32 === 0x85 ? "…" : String.fromCharCode(at + 32), 1000)));
  const objects = [
    "<</Type/Catalog /Pages 2 0 R>>",
    "<</Type/Pages /Kids[3 0 R] /Count 1>>",
    `<</Type/Page /Parent 2 0 R /MediaBox[0 0 ${short(width * points)} ${short(height * points)}] /Contents 5 0 R /Resources<</Font<</Sans 4 0 R>> /XObject<<${pictures.map(({ at }, index) => `/Stack${at} ${8 + index} 0 R`).join(" ")}>>>>>>`,
    `<</Type/Font /Subtype/TrueType /BaseFont/EUTELY+Arimo /Encoding/WinAnsiEncoding /FirstChar 32 /LastChar 255 /Widths[${widths.join(" ")}] /FontDescriptor 6 0 R>>`,
    await stream("", content.map(short).join(" ")),
    "<</Type/FontDescriptor /FontName/EUTELY+Arimo /Flags 32 /FontBBox[-544 -389 2797 1043] /ItalicAngle 0 /Ascent 905 /Descent -212 /CapHeight 688 /StemV 80 /FontFile2 7 0 R>>",
    await stream(`/Length1 ${fontFile.byteLength}`, fontFile),
  ];
  for (const { canvas } of pictures) {
    const colours = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.filter((_, at) => at % 4 < 3);
    objects.push(await stream(`/Type/XObject /Subtype/Image /Width ${canvas.width} /Height ${canvas.height} /ColorSpace/DeviceRGB /BitsPerComponent 8`, colours));
  }
  let file = new Blob(["%PDF-1.4\n"]);
  let index = `xref\n0 ${objects.length + 1}\n0000000000 65535 f \n`;
  objects.forEach((object, at) => {
    index += `${String(file.size).padStart(10, "0")} 00000 n \n`;
    file = new Blob([file, `${at + 1} 0 obj\n`, object, "\nendobj\n"]);
  });
  return new Blob([file, index, `trailer\n<</Size ${objects.length + 1} /Root 1 0 R>>\nstartxref\n${file.size}\n%%EOF\n`], { type: "application/pdf" });
}

const png = (figure) => new Promise((resolve) => toCanvas(figure).toBlob(resolve));

export const FORMATS = { svg, pdf, png };
