// One side of the animal. A voxel goes with its nearest ROI, so that pixels and rings agree
// however the animal bends or lies. Far from any ROI, the plane of the midline decides.

import { view } from "../state.js";
import { dot, image, voxelOf } from "./space.js";

const BLOCKS_PER_DIAMETER = 8; // the sides are told apart on a grid this fine
const REACH = 2; // diameters around an ROI that go with it

/** @typedef {{size: number[], step: number[], origin: number[], voxels: Uint8Array[]}} Voxels */

/** @type {{of: Voxels, key: string, half: Voxels} | null} The last one; it is as large as the stack. */
let kept = null;

/**
 * @param {Voxels} stack
 * @param {string} side
 * @returns {Voxels}
 */
export function halfOf(stack, side) {
  if (side === "both") return stack;
  const isHidden = view.marks.sides.map((own) => own !== null && own !== side);
  /** @type {number[][]} */
  const centres = image.places.map(voxelOf);
  const key = `${side} ${isHidden} ${centres.flat().map(Math.round)}`;
  if (kept?.of !== stack || kept.key !== key) kept = { of: stack, key, half: masked(stack, maskOf(stack, side, centres, isHidden)) };
  return kept.half;
}

/**
 * @param {Voxels} stack
 * @param {string} side
 * @param {number[][]} centres Of the ROIs, in voxels.
 * @param {boolean[]} isHidden
 */
function maskOf({ size, step, origin }, side, centres, isHidden) {
  const { midline, rotation, stack } = view.marks;
  const { diameter = 1, centre = [] } = stack ?? {};
  const block = Math.max(1, Math.floor(diameter / BLOCKS_PER_DIAMETER / step[0]));
  const [wide, tall, deep] = [Math.ceil(size[0] / block), Math.ceil(size[1] / block), size[2]];
  const pitch = [block * step[0], block * step[1], step[2]];
  const shown = new Uint8Array(wide * tall * deep).fill(255);
  if (midline !== null) {
    const sign = side === "left" ? -1 : 1;
    const [a, b, c] = rotation[1].map((part, axis) => sign * part * pitch[axis]);
    const d = sign * (dot(rotation[1], origin) - centre[1] - midline);
    for (let at = 0, z = 0; z < deep; z++) {
      for (let y = 0; y < tall; y++) for (let x = 0; x < wide; x++) shown[at++] = a * x + b * y + c * z + d >= 0 ? 255 : 0;
    }
  }
  const nearest = new Float32Array(shown.length).fill((REACH * diameter) ** 2);
  centres.forEach((voxel, roi) => {
    const middle = [(voxel[0] + 0.5) / block - 0.5, (voxel[1] + 0.5) / block - 0.5, voxel[2]];
    const reach = pitch.map((length) => (REACH * diameter) / length);
    const low = middle.map((part, axis) => Math.max(Math.ceil(part - reach[axis]), 0));
    const high = middle.map((part, axis) => Math.min(part + reach[axis], [wide, tall, deep][axis] - 1));
    for (let z = low[2]; z <= high[2]; z++) {
      for (let y = low[1]; y <= high[1]; y++) {
        const aside = ((z - middle[2]) * pitch[2]) ** 2 + ((y - middle[1]) * pitch[1]) ** 2;
        for (let x = low[0], at = (z * tall + y) * wide + x; x <= high[0]; x++, at++) {
          const gap = aside + ((x - middle[0]) * pitch[0]) ** 2;
          if (gap >= nearest[at]) continue;
          nearest[at] = gap;
          shown[at] = isHidden[roi] ? 0 : 255;
        }
      }
    }
  });
  return { shown, block, wide, tall };
}

/**
 * @param {Voxels} stack
 * @param {ReturnType<typeof maskOf>} mask
 */
function masked(stack, { shown, block, wide, tall }) {
  const [width, height, depth] = stack.size;
  const columns = Uint32Array.from({ length: width }, (_, x) => x / block);
  const voxels = stack.voxels.map((channel) => {
    const half = new Uint8Array(channel.length);
    for (let at = 0, row = 0; row < height * depth; row++) {
      const start = (Math.floor(row / height) * tall + Math.floor((row % height) / block)) * wide;
      for (let x = 0; x < width; x++, at++) half[at] = channel[at] & shown[start + columns[x]];
    }
    return half;
  });
  return { ...stack, voxels };
}
