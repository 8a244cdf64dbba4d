// Reads what packing.py wrote. Places become Web Mercator, from 0 to 1 across the world.
/* exported isCutOff, unpack, toMercator, toLatLng, touches, cornersOf, readersOf, readPlan */

// Stands in place of a vehicle's row, for a street that no vehicle can reach.
const CUT_OFF = -2;
const DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+_";
const DIGIT_VALUES = new Uint8Array(128);
[...DIGITS].forEach((digit, value) => (DIGIT_VALUES[digit.charCodeAt(0)] = value));

/** @type {(streets: Service, street: number, colouring: Colouring) => boolean} */
function isCutOff({ beforeVehicle, afterVehicle }, street, colouring) {
  return (colouring === "before" ? beforeVehicle : afterVehicle)?.[street] === CUT_OFF;
}

/** @type {(text: Packed) => Int32Array} */
function unpack(text) {
  const values = new Int32Array(text.length);
  let count = 0;
  let value = 0;
  let folded = 0;
  let shift = 0;
  for (let at = 0; at < text.length; at++) {
    const digit = DIGIT_VALUES[text.charCodeAt(at)];
    folded |= (digit & 31) << shift;
    shift += 5;
    if (digit < 32) {
      value += (folded >>> 1) ^ -(folded & 1);
      values[count++] = value;
      folded = shift = 0;
    }
  }
  return values.slice(0, count);
}

/** @type {(values: ArrayLike<number>, convert: Conversion) => Float64Array} */
function toFloats(values, convert) {
  const converted = new Float64Array(values.length);
  for (let at = 0; at < values.length; at++) converted[at] = convert(values[at], at);
  return converted;
}

/** @type {(lat: number) => number} */
function mercatorY(lat) {
  const sine = Math.sin((Math.max(-85, Math.min(85, lat)) * Math.PI) / 180);
  return 0.5 - Math.atanh(sine) / (2 * Math.PI);
}

/** @type {(latlng: L.LatLng) => L.Point} */
function toMercator({ lat, lng }) {
  return L.point(lng / 360 + 0.5, mercatorY(lat));
}

/** @type {(x: number, y: number) => L.LatLng} */
function toLatLng(x, y) {
  return L.CRS.EPSG3857.pointToLatLng(L.point(256 * x, 256 * y), 0);
}

// Line i has the points from start[i] to start[i + 1], and its box at box[4 * i].
/** @type {(points: Points, counts: Int32Array) => Lines} */
function toLines(points, counts) {
  const start = new Int32Array(counts.length + 1);
  const box = new Float64Array(4 * counts.length);
  counts.forEach((count, line) => {
    start[line + 1] = start[line] + count;
    let left = Infinity;
    let top = Infinity;
    let right = -Infinity;
    let bottom = -Infinity;
    for (let at = start[line]; at < start[line + 1]; at++) {
      left = Math.min(left, points.x[at]);
      right = Math.max(right, points.x[at]);
      top = Math.min(top, points.y[at]);
      bottom = Math.max(bottom, points.y[at]);
    }
    box.set([left, top, right, bottom], 4 * line);
  });
  return { ...points, start, box, length: counts.length };
}

/** @type {(lines: Lines, line: number, window: Box) => boolean} */
function touches({ box }, line, { left, top, right, bottom }) {
  const at = 4 * line;
  return box[at] <= right && box[at + 1] <= bottom && box[at + 2] >= left && box[at + 3] >= top;
}

/** @type {(lines: Lines, line: number) => L.LatLngBounds} */
function cornersOf({ box }, line) {
  const [left, top, right, bottom] = box.subarray(4 * line, 4 * line + 4);
  return L.latLngBounds(toLatLng(left, top), toLatLng(right, bottom));
}

// `scales` has the steps in which degrees and costs are counted.
/** @type {(scales: Scales) => Readers} */
function readersOf(scales) {
  /** @type {(packed: PackedPoints) => Points} */
  const points = (packed) => {
    const x = toFloats(unpack(packed.lon), (lon) => lon / scales.stepsPerDegree / 360 + 0.5);
    const y = toFloats(unpack(packed.lat), (lat) => mercatorY(lat / scales.stepsPerDegree));
    return { x, y, length: x.length };
  };
  /** @type {Readers["lines"]} */
  const lines = (packed) => toLines(points(packed), unpack(packed.count));
  /** @type {(packed: PackedWeighted) => Weighted} */
  const weighted = (packed) => ({
    ...points(packed),
    ids: packed.ids,
    weight: toFloats(unpack(packed.weight), (steps) => steps * packed.weightUnit),
  });
  return {
    points,
    lines,
    rings: (packed) => ({ ...lines(packed), owner: unpack(packed.owner) }),
    streets: (packed) => ({
      ...lines(packed),
      rank: unpack(packed.rank),
      name: unpack(packed.name),
      names: packed.names,
    }),
    demand: (packed) => ({ ...weighted(packed), spacingM: packed.spacingM }),
    leftOut: (packed) => ({ ...weighted(packed), tooFar: unpack(packed.tooFar) }),
    // The desk reads every street's costs after each drag, so they are converted in one pass.
    service(packed) {
      const [stepsBefore, stepsAfter] = [packed.before, packed.after].map(unpack);
      const { length } = stepsAfter;
      const { stepsPerUnit } = scales;
      const before = new Float64Array(length);
      const after = new Float64Array(length);
      const change = new Float64Array(length);
      for (let at = 0; at < length; at++) {
        const from = stepsBefore[at] < 0 ? NaN : stepsBefore[at];
        const to = stepsAfter[at] < 0 ? NaN : stepsAfter[at];
        before[at] = from / stepsPerUnit;
        after[at] = to / stepsPerUnit;
        change[at] = (to - from) / stepsPerUnit;
      }
      return { before, after, change, afterVehicle: unpack(packed.afterVehicle) };
    },
  };
}

/** @type {(packed: PackedPlan) => Plan} */
function readPlan(packed) {
  const read = readersOf(packed);
  const { streets, demand, zones } = packed;
  return {
    ...packed,
    outline: read.rings(packed.outline),
    areas: read.rings(packed.areas),
    routes: read.lines(packed.routes),
    zones: zones && {
      ...read.rings(zones),
      names: zones.names,
      middles: read.points(zones.middles),
    },
    streets: {
      ...read.streets(streets),
      ...read.service(streets),
      beforeVehicle: unpack(streets.beforeVehicle),
    },
    demand: { ...read.demand(demand), ...read.service(demand) },
    leftOut: read.leftOut(packed.leftOut),
  };
}
