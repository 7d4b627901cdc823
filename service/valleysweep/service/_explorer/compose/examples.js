// The specs that the composer starts from. `near` is not a key of a spec: it is the frequency that the sizes suit.

import { HERTZ_OF_1550_NM } from "./media.js";

const RING = { family: "hexagonal", mask: "DNDNDN" };
const IN_AIR = { wave: "sound", length_unit: "mm", host: { density: 1.2, sound_speed: 343 } };

export const STARTS = {
  "Sound: rods in air that guide": {
    kind: "optimise",
    ...IN_AIR,
    crystal: {
      family: "honeycomb",
      mask: "N",
      lattice_constant: { min: 15, max: 35 },
      radii: [
        { min: 1, max: 8 },
        { min: 1, max: 8 },
      ],
      min_radius: 1,
      min_clearance: 1,
    },
    maximise: "guided",
    centre_hz: 8000,
    gap: 1,
    starts: 4,
    tolerance: 0.001,
  },
  "Light: holes of two radii in silicon": {
    kind: "gaps",
    wave: "te",
    length_unit: "nm",
    host: { permittivity: 12 },
    crystal: {
      family: "honeycomb",
      mask: "A",
      materials: { A: { permittivity: 1 } },
      lattice_constant: 340,
      radii: [
        { start: 75, stop: 95, num: 5 },
        { start: 25, stop: 65, num: 5 },
      ],
      min_clearance: 20,
    },
    bands: 2,
    guiding: true,
    tolerance: 0.001,
    near: HERTZ_OF_1550_NM,
  },
};

export const EXAMPLES = {
  "Widest gap of the hexagonal ring": {
    kind: "gaps",
    name: "gap width against assignment",
    crystal: { family: "hexagonal", mask: "all", radius: { start: 0.02, stop: 0.06, num: 9 } },
    bands: 4,
  },
  "Wide valley gaps": {
    kind: "gaps",
    name: "valley gaps",
    crystal: { family: "hexagonal", mask: "all", radius: { start: 0.03, stop: 0.06, num: 4 } },
    bands: 3,
    valley: true,
  },
  "Gaps of the square cell": {
    kind: "gaps",
    name: "square cell",
    crystal: { family: "square", mask: "all", radius_scale: { start: 0.6, stop: 1.6, num: 6 } },
    bands: 6,
  },
  "Rods in air, in hertz": {
    kind: "gaps",
    ...IN_AIR,
    crystal: { family: "simple_square", mask: "N", lattice_constant: 50, radius: { start: 12, stop: 22, num: 11 } },
    bands: 3,
  },
  "Bands of a valley gap": { kind: "bands", name: "valley gap", crystal: RING, bands: 4 },
  "A guided wave": {
    kind: "scatter",
    name: "guided wave",
    crystal: RING,
    array: { radius: 9 },
    sources: [{ line: { at: [-4.75, -3.25] } }],
    field: { resolution: 260 },
  },
};

export const isExampleName = (name) => Object.values(EXAMPLES).some((each) => each.name === name);
