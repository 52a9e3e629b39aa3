// The stack's voxels, and the pictures cut from them. Once they are here, no step asks the server.

import { element } from "../view.js";

export const TINTS = { red: [1, 0, 0], green: [0, 1, 0], blue: [0, 0, 1], white: [1, 1, 1], magenta: [1, 0, 1], cyan: [0, 1, 1], yellow: [1, 1, 0] };

/** `size`, `origin` and `step` are along x, y, z. Each channel has a byte per voxel, x fastest. */
export async function fetchStack(detail, key) {
  const { requests_pathname_prefix: prefix } = JSON.parse(document.getElementById("_dash-config").textContent);
  const response = await fetch(`${prefix}voxels/${detail}?of=${key}`, { headers: { "HX-Request": "true" } });
  if (!response.ok) throw new Error(await response.text());
  const stack = JSON.parse(response.headers.get("X-Stack"));
  const bytes = new Uint8Array(await response.arrayBuffer());
  const count = bytes.length / stack.channels.length;
  return { ...stack, voxels: stack.channels.map((_, at) => bytes.subarray(at * count, (at + 1) * count)) };
}

/** What each byte adds to the picture. A byte is the square root of a share of the brightest voxel. */
function levels({ black, white, gamma }) {
  return Uint8ClampedArray.from({ length: 256 }, (_, byte) => {
    const share = ((byte / 255) ** 2 - black) / Math.max(white - black, 1e-4);
    return 255 * Math.max(share, 0) ** gamma;
  });
}

// Four bytes are worked on at once, as one 32-bit word.
const [HIGH, LOW] = [0x80808080 | 0, 0x7f7f7f7f];
const spread = (highBits) => Math.imul(highBits >>> 7, 255);

/** Adds each byte's colour to its pixel. A sum stops at 255. */
function addColors(pixels, bytes, colors) {
  for (let at = 0; at < pixels.length; at++) {
    const one = pixels[at];
    const other = colors[bytes[at]];
    const sum = (one & LOW) + (other & LOW);
    pixels[at] = sum | spread(((one & other) | ((one | other) & sum)) & HIGH) | ((one | other) & HIGH);
  }
}

/** A canvas of all channels that are on. `fill(voxels, into)` gives one channel's bytes. */
function composite(stack, looks, width, height, fill) {
  const picture = new ImageData(width, height);
  const pixels = new Int32Array(picture.data.buffer).fill(0xff000000);
  looks.forEach((look, channel) => {
    if (!look.on) return;
    const bytes = new Uint8Array(width * height);
    fill(stack.voxels[channel], bytes);
    const [red, green, blue] = TINTS[look.tint];
    addColors(pixels, bytes, Int32Array.from(levels(look), (level) => level * (red | (green << 8) | (blue << 16))));
  });
  const canvas = element("canvas", { width, height });
  canvas.getContext("2d", { willReadFrequently: true }).putImageData(picture, 0, 0);
  return canvas;
}

/** Takes the larger byte without a branch, which noise would make the processor guess wrong. */
function brighten(into, voxels, offset) {
  const words = new Int32Array(into.buffer, 0, into.length >> 2);
  const slice = new DataView(voxels.buffer, voxels.byteOffset + offset, into.length);
  for (let at = 0; at < words.length; at++) {
    const one = words[at];
    const other = slice.getInt32(4 * at, true);
    const isLarger = spread(((one & ~other) | (~(one ^ other) & ((one | HIGH) - (other & LOW)))) & HIGH);
    words[at] = (one & isLarger) | (other & ~isLarger);
  }
  for (let at = 4 * words.length; at < into.length; at++) into[at] = Math.max(into[at], voxels[offset + at]);
}

/** The brightest voxels of slices `first` to `last`. */
export function slab(stack, looks, first, last) {
  const [width, height] = stack.size;
  return composite(stack, looks, width, height, (voxels, into) => {
    into.set(voxels.subarray(first * into.length, (first + 1) * into.length));
    for (let z = first + 1; z <= last; z++) brighten(into, voxels, z * into.length);
  });
}

/** A cut along z: a row per slice, and `count` columns. `lines` are the [x, y] voxels where it starts. */
export function cut(stack, looks, lines, [stepX, stepY], count) {
  const [width, height, depth] = stack.size;
  return composite(stack, looks, count, depth, (voxels, into) => {
    for (const [startX, startY] of lines) {
      for (let column = 0; column < count; column++) {
        const x = Math.round(startX + column * stepX);
        const y = Math.round(startY + column * stepY);
        if (x < 0 || y < 0 || x >= width || y >= height) continue;
        for (let z = 0; z < depth; z++) {
          const byte = voxels[(z * height + y) * width + x];
          if (byte > into[z * count + column]) into[z * count + column] = byte;
        }
      }
    }
  });
}

/** How bright a voxel is shown; 0 outside the stack. */
export function brightness(stack, looks, [x, y, z]) {
  const [width, height] = stack.size;
  if ([x, y, z].some((index, axis) => index < 0 || index >= stack.size[axis])) return 0;
  const at = (z * height + y) * width + x;
  return looks.reduce((sum, look, channel) => sum + (look.on ? (stack.voxels[channel][at] / 255) ** 2 / look.white : 0), 0);
}
