// Paints the sheet, from the bottom layer up: land, streets, demand, service areas and routes.
/* exported AT_TARGET, colour, clamp, paint, paintTethers */

// Which of the limits between the colours of responses is the target, as in scales.py.
const AT_TARGET = 1;

/** @type {(name: string) => string} */
function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

/** @type {(value: number, low: number, high: number) => number} */
function clamp(value, low, high) {
  return Math.max(low, Math.min(high, value));
}

// Those who are late or lose are painted boldly and last, on top.
/** @type {(plan: Plan, colouring: Colouring) => ColourScale} */
function scaleOf(plan, colouring) {
  const name = colouring === "change" ? "change" : "cost";
  const breaks = plan.breaks[name];
  const classes = [...breaks.keys(), breaks.length];
  const plain = name === "change" ? breaks.length / 2 : 0;
  const firstBad = 1 + (name === "change" ? plain : AT_TARGET);
  const good = classes.slice(0, firstBad).sort((a, b) => Math.abs(a - plain) - Math.abs(b - plain));
  return {
    colours: classes.map((index) => colour(`${name}-${index}`)),
    order: [...good, ...classes.slice(firstBad)],
    firstBad,
    classOf(value) {
      let index = 0;
      while (index < breaks.length && value > breaks[index]) index++;
      return index;
    },
  };
}

/** @type {(sheet: Sheet, plan: Plan, state: MapState, fleet: Fleet) => void} */
function paint(sheet, plan, state, fleet) {
  const scale = scaleOf(plan, state.colouring);
  const isAfter = state.colouring !== "before";
  const areas = sheet.linesInView(plan.areas);
  const outline = sheet.linesInView(plan.outline);
  const chosenArea = areas.filter((ring) => isAfter && plan.areas.owner[ring] === state.chosen);
  if (!plan.tiles) {
    if (plan.outline.length) sheet.fillRings(plan.outline, outline, colour("land"));
    else sheet.fillRings(plan.areas, areas, colour("land"));
  }
  sheet.fillRings(plan.areas, chosenArea, `${colour("highlight")}38`);
  sheet.strokeLines(plan.outline, outline, "#9aa4b1", 1);
  paintStreets(sheet, plan, state.colouring, scale);
  if (state.demand) paintDemand(sheet, plan, state.colouring, scale);
  if (state.zones && plan.zones) paintZones(sheet, plan.zones, state.zone);
  if (state.areas && isAfter) sheet.strokeLines(plan.areas, areas, colour("soft"), 1);
  sheet.strokeLines(plan.areas, chosenArea, "#c48f00", 1.5);
  paintLeftOut(sheet, plan.leftOut);
  if (isAfter) paintRoutes(sheet, plan.routes, state, 0.6 + 0.07 * fleet.pinPx);
  paintTethers(sheet, fleet.pins, colour("soft"), 1);
}

/** @type {(sheet: Sheet, zones: Zones, chosen: number) => void} */
function paintZones(sheet, zones, chosen) {
  const rings = sheet.linesInView(zones);
  const own = rings.filter((ring) => zones.owner[ring] === chosen);
  // Hundreds of bold outlines would hide the streets.
  const width = clamp(8 / Math.sqrt(rings.length), 0.4, 1.3);
  sheet.strokeLines(zones, rings, "white", 2.5 * width);
  sheet.strokeLines(zones, own, colour("highlight"), 7);
  sheet.strokeLines(zones, rings, colour("zone"), width);
}

/** @type {(sheet: Sheet, plan: Plan, colouring: Colouring, scale: ColourScale) => void} */
function paintStreets(sheet, { streets, tiles }, colouring, scale) {
  /** @type {() => number[][]} */
  const byRank = () => [[], [], []];
  const backdrop = byRank();
  const cutOff = byRank();
  const coloured = scale.colours.map(byRank);
  for (const street of sheet.linesInView(streets)) {
    const value = streets[colouring][street];
    const unserved = isCutOff(streets, street, colouring) ? cutOff : backdrop;
    const group = Number.isNaN(value) ? unserved : coloured[scale.classOf(value)];
    group[streets.rank[street]].push(street);
  }
  const width = clamp(6 / sheet.metresPerPixel ** 0.47, 0.9, 6);
  /** @type {(group: number[][], tint: string, thinnest: number) => void} */
  const draw = (group, tint, thinnest) =>
    group.forEach((chosen, rank) =>
      sheet.strokeLines(streets, chosen, tint, thinnest * (1 + 0.3 * rank)),
    );
  if (!tiles) draw(backdrop, colour("road"), 0.65 * width);
  for (const index of scale.order) {
    draw(coloured[index], scale.colours[index], (index < scale.firstBad ? 1 : 1.3) * width);
  }
  // Black with yellow dots, like a barrier, so that it is not taken for a route.
  draw(cutOff, colour("out-of-reach"), 1.5 + 1.3 * width);
  sheet.pen.setLineDash([0, 3 + 2 * width]);
  draw(cutOff, colour("highlight"), 0.5 + 0.7 * width);
  sheet.pen.setLineDash([]);
}

// A disc's area follows its weight; together the discs cover a small part of the map.
/** @type {(sheet: Sheet, plan: Plan, colouring: Colouring, scale: ColourScale) => void} */
function paintDemand(sheet, { demand }, colouring, scale) {
  const { pen } = sheet;
  const { weight } = demand;
  const unserved = colour("road");
  const meanWeight = weight.reduce((sum, value) => sum + value, 0) / demand.length || 1;
  // Without a rim, a disc is lost among streets of its colour. Very many rims would hide those.
  const leastRadius = demand.length > 6000 ? 1 : 2.2;
  const typicalRadius = clamp((0.2 * demand.spacingM) / sheet.metresPerPixel, leastRadius, 6);
  /** @param {number} point */
  const isBad = (point) => scale.classOf(demand[colouring][point]) >= scale.firstBad;
  const points = sheet.pointsInView(demand).sort((a, b) => weight[b] - weight[a]);
  pen.strokeStyle = "white";
  pen.lineWidth = 0.75;
  for (const point of [...points.filter((one) => !isBad(one)), ...points.filter(isBad)]) {
    const radius = typicalRadius * clamp(Math.sqrt(weight[point] / meanWeight), 0.5, 3);
    const value = demand[colouring][point];
    pen.fillStyle = Number.isNaN(value) ? unserved : scale.colours[scale.classOf(value)];
    pen.beginPath();
    pen.arc(...sheet.pixel(demand, point), radius, 0, 2 * Math.PI);
    pen.fill();
    if (radius > 2) pen.stroke();
  }
}

/** @type {(sheet: Sheet, leftOut: LeftOut) => void} */
function paintLeftOut(sheet, leftOut) {
  const { pen } = sheet;
  const points = sheet.pointsInView(leftOut);
  const arm = points.length > 300 ? 2.5 : 4.5;
  /** @param {number} point */
  const cross = (point) => {
    const [x, y] = sheet.pixel(leftOut, point);
    for (const rise of [arm, -arm]) {
      pen.moveTo(x - arm, y - rise);
      pen.lineTo(x + arm, y + rise);
    }
  };
  const tooFar = points.filter((point) => leftOut.tooFar[point]);
  const cutOff = points.filter((point) => !leftOut.tooFar[point]);
  sheet.stroke(tooFar, cross, "white", arm + 0.5);
  sheet.stroke(tooFar, cross, colour("soft"), 0.4 * arm);
  sheet.stroke(cutOff, cross, colour("highlight"), 1.6 * arm);
  sheet.stroke(cutOff, cross, colour("out-of-reach"), 0.6 * arm);
}

// A marker that stepped aside stays tied to its true place.
/** @type {(sheet: Sheet, pins: Pinned[], tint: string, width: number) => void} */
function paintTethers(sheet, pins, tint, width) {
  /** @param {Pinned} pin */
  const tether = ({ point, shift }) => {
    const { x, y } = point.subtract(sheet.origin);
    sheet.pen.moveTo(x, y);
    sheet.pen.lineTo(x + shift.x, y + shift.y);
  };
  sheet.stroke(pins, tether, tint, width);
}

/** @type {(sheet: Sheet, routes: Lines, state: MapState, width: number) => void} */
function paintRoutes(sheet, routes, state, width) {
  const inView = sheet.linesInView(routes);
  /** @type {(chosen: number[], casing: string, thickness: number) => void} */
  const draw = (chosen, casing, thickness) => {
    sheet.strokeLines(routes, chosen, casing, thickness * 2.2);
    sheet.strokeLines(routes, chosen, colour("ink"), thickness);
    chosen.forEach((route) => paintArrows(sheet, routes, route, 2.5 + 1.5 * thickness));
  };
  if (state.routes) draw(inView, "white", width);
  const highlighted = inView.filter((route) => route === state.chosen);
  draw(highlighted, colour("highlight"), 3.5);
}

// Arrowheads come at even steps. Each follows the chord around it, not one small kink of the road.
/** @type {(sheet: Sheet, routes: Lines, route: number, size: number) => void} */
function paintArrows(sheet, routes, route, size) {
  const { pen } = sheet;
  /** @type {L.Point[]} */
  const points = [];
  /** @type {number[]} */
  const along = [];
  let length = 0;
  for (let at = routes.start[route]; at < routes.start[route + 1]; at++) {
    const point = L.point(sheet.pixel(routes, at));
    length += point.distanceTo(points.at(-1) ?? point);
    along.push(length);
    points.push(point);
  }
  const count = length < 28 ? 0 : Math.ceil(length / 160);
  let next = 1;
  /** @param {number} distance */
  const advanceTo = (distance) => {
    while (along[next] < distance) next++;
    const share = (distance - along[next - 1]) / (along[next] - along[next - 1]);
    return points[next - 1].multiplyBy(1 - share).add(points[next].multiplyBy(share));
  };
  pen.fillStyle = colour("ink");
  pen.strokeStyle = "white";
  pen.lineWidth = 1.5;
  for (let arrow = 0; arrow < count; arrow++) {
    const middle = ((arrow + 0.5) * (length - 8)) / count;
    const tail = advanceTo(middle - size);
    const tip = advanceTo(middle + size);
    pen.save();
    pen.translate((tail.x + tip.x) / 2, (tail.y + tip.y) / 2);
    pen.rotate(Math.atan2(tip.y - tail.y, tip.x - tail.x));
    pen.beginPath();
    pen.lineTo(size, 0);
    pen.lineTo(-0.8 * size, 0.8 * size);
    pen.lineTo(-0.4 * size, 0);
    pen.lineTo(-0.8 * size, -0.8 * size);
    pen.closePath();
    pen.stroke();
    pen.fill();
    pen.restore();
  }
}
