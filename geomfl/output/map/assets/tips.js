// Tooltips. Every text enters the page as a text node, so names can never run as HTML.
/* exported tipContent, zonesAt, rounded, driveText, vehicleTip, startTip, nearestPiece, streetAt, identify */

/** @type {Partial<Record<VehicleStatus, string>>} */
const STATUS_WORDS = { stays: "Stays", added: "New", removed: "Removed" };

/** @type {(tip: Tip) => HTMLElement} */
function tipContent([title, ...lines]) {
  const content = document.createElement("div");
  content.appendChild(document.createElement("b")).textContent = title;
  for (const line of lines.filter(Boolean)) {
    content.appendChild(document.createElement("div")).textContent = line;
  }
  return content;
}

/** @param {number} value */
function rounded(value, digits = 3) {
  return value.toLocaleString("en", {
    maximumSignificantDigits: Math.abs(value) < 1000 ? digits : 9,
  });
}

// The next three write times and lengths as notation.py does. A miss never reads as its target.
/** @type {(notation: Notation, value: number, target?: number) => string} */
function responseText({ unit, perKm, lengthUnit }, value, target = Infinity) {
  const steps = unit === "min" ? 60 : 100 * perKm;
  // Packed costs are rounded up already, so a half goes down.
  let shown = Math.max(0, Math.ceil(value * steps - 0.5 - 1e-6));
  if (value > target && shown <= target * steps + 1e-6) shown++;
  if (unit !== "min") return `${(shown / 100).toFixed(2)} ${lengthUnit}`;
  /** @type {(count: number, between: string) => string} */
  const sixties = (count, between) =>
    `${Math.floor(count / 60)}${between}${String(count % 60).padStart(2, "0")}`;
  return shown < 3600 ? sixties(shown, ":") : `${sixties(Math.round(shown / 60), " h ")} min`;
}

// Gives nothing for a change that is too small to show. From a minute on, it reads as 1:35.
/** @type {(notation: Notation, change: number) => string} */
function changeText(notation, change) {
  const { unit, lengthUnit } = notation;
  const sign = change > 0 ? "+" : "−";
  if (unit === "min" && Math.abs(change) >= 1)
    return sign + responseText(notation, Math.abs(change));
  const [scale, name] =
    unit === "min" ? [60, "s"] : lengthUnit === "mi" ? [1000 / 0.3048, "ft"] : [1000, "m"];
  const size = Math.abs(scale * change);
  if (!(size >= 0.05)) return "";
  const figure = size < 9.95 ? size.toFixed(1) : Math.round(size).toLocaleString("en");
  return `${sign}${figure} ${name}`;
}

/** @type {(notation: Notation, vehicle: Vehicle) => string} */
function driveText(notation, { minutes = 0, km = 0 }) {
  const time = responseText({ ...notation, unit: "min" }, minutes);
  return `${time}, ${(km * notation.perKm).toFixed(1)} ${notation.lengthUnit}`;
}

/** @type {(notation: Notation, vehicle: Vehicle) => Tip} */
function vehicleTip(notation, vehicle) {
  const { id, status, number, start, end, worth, share, role } = vehicle;
  if (status === "busy") return [id, role ?? "Busy, and so not in the figures"];
  const moves = number > 0;
  const serves = `${moves ? "Then serves" : "Serves"} ${rounded(100 * share, 2)} % of demand`;
  return [
    id,
    moves ? `${start.name} → ${end.name}` : `${STATUS_WORDS[status]}: ${end.name}`,
    moves ? `Drives ${driveText(notation, vehicle)}` : "",
    worth ? `Gains ${worth}` : "",
    status === "removed" ? "" : (role ?? serves),
  ];
}

/** @type {(leaving: Vehicle[]) => Tip} */
function startTip(leaving) {
  const ids = leaving.map((vehicle) => vehicle.id);
  const more = ids.length - 6;
  return [
    leaving[0].start.name,
    `Start of ${ids.slice(0, 6).join(", ")}${more > 0 ? ` and ${more} more` : ""}`,
  ];
}

/** @type {(points: Weighted, at: number) => Tip} */
function demandTip(points, at) {
  return [`Demand ${points.ids[at]}`, `Weight ${rounded(points.weight[at])}`];
}

/** @type {(plan: Plan, service: Service, at: number) => string[]} */
function serviceLines(plan, service, at) {
  const { notation } = plan;
  const target = plan.breaks.cost[AT_TARGET];
  const [pass, fail] = notation.unit === "min" ? ["in time", "late"] : ["in range", "too far"];
  /** @type {(label: string, cost: number, row?: number) => string} */
  const line = (label, cost, row = -1) => {
    if (Number.isNaN(cost)) return "";
    const vehicle = row >= 0 ? ` · ${plan.vehicles[row].id}` : "";
    const response = `${responseText(notation, cost, target)}, ${cost > target ? fail : pass}`;
    return `${label}${plan.scatters ? "usually " : ""}${response}${vehicle}`;
  };
  const change = plan.compared ? changeText(notation, service.change[at]) : "";
  return [
    plan.compared ? line("Before: ", service.before[at], service.beforeVehicle?.[at]) : "",
    line(plan.compared ? "After: " : "", service.after[at], service.afterVehicle[at]),
    change && `Change: ${change}`,
  ];
}

// Gives -1 if no point is within reach.
/** @type {(points: Points, spot: L.Point, reach: number) => number} */
function nearestPoint({ x, y, length }, spot, reach) {
  let best = -1;
  let least = reach * reach;
  for (let at = 0; at < length; at++) {
    const square = (x[at] - spot.x) ** 2 + (y[at] - spot.y) ** 2;
    if (square < least) {
      best = at;
      least = square;
    }
  }
  return best;
}

// A line with a `rank` is drawn bolder, and so counts as nearer by `perRank` for each step of it.
/** @type {(lines: Lines & Partial<Streets>, spot: L.Point, reach: number, perRank?: number) => Piece | null} */
function nearestPiece(lines, spot, reach, perRank = 0) {
  const { x, y, start } = lines;
  const near = {
    left: spot.x - reach,
    top: spot.y - reach,
    right: spot.x + reach,
    bottom: spot.y + reach,
  };
  let best = null;
  let least = reach;
  for (let line = 0; line < lines.length; line++) {
    if (!touches(lines, line, near)) continue;
    for (let at = start[line] + 1; at < start[line + 1]; at++) {
      const from = L.point(x[at - 1], y[at - 1]);
      const to = L.point(x[at], y[at]);
      const distance =
        L.LineUtil.pointToSegmentDistance(spot, from, to) - perRank * (lines.rank?.[line] ?? 0);
      if (distance < least) {
        best = { line, from, to };
        least = distance;
      }
    }
  }
  return best;
}

// Where a main road crosses a street, it is the main road that is pointed at.
/** @type {(streets: Streets, spot: L.Point, reachPx: number, pixel: number) => Piece | null} */
function streetAt(streets, spot, reachPx, pixel) {
  return nearestPiece(streets, spot, reachPx * pixel, 0.4 * pixel);
}

// Gives the zones that hold a spot: a ray from there crosses their rings an odd number of times.
/** @type {(zones: Zones, spot: L.Point) => number[]} */
function zonesAt(zones, spot) {
  const { x, y, start, owner, names } = zones;
  const here = { left: spot.x, top: spot.y, right: spot.x, bottom: spot.y };
  const crossings = new Int32Array(names.length);
  for (let ring = 0; ring < zones.length; ring++) {
    if (!touches(zones, ring, here)) continue;
    for (let at = start[ring] + 1; at < start[ring + 1]; at++) {
      const share = (spot.y - y[at - 1]) / (y[at] - y[at - 1]);
      const spans = y[at] > spot.y !== y[at - 1] > spot.y;
      if (spans && x[at - 1] + share * (x[at] - x[at - 1]) > spot.x) crossings[owner[ring]]++;
    }
  }
  return [...crossings.keys()].filter((zone) => crossings[zone] % 2);
}

// Finds what the sheet shows at a place. `pixel` is the width of one pixel in Web Mercator.
/** @type {(plan: Plan, state: MapState, latlng: L.LatLng, pixel: number) => Pointed | null} */
function identify(plan, state, latlng, pixel) {
  const { leftOut, demand, streets, zones } = plan;
  const spot = toMercator(latlng);
  const lost = nearestPoint(leftOut, spot, 7 * pixel);
  if (lost >= 0) {
    const reason = leftOut.tooFar[lost] ? "too far from any road" : "out of reach by road";
    return { lines: [...demandTip(leftOut, lost), `Left out: ${reason}`] };
  }
  const showsRoutes = state.routes && state.colouring !== "before";
  const route = showsRoutes ? nearestPiece(plan.routes, spot, 4 * pixel) : null;
  if (route)
    return { lines: vehicleTip(plan.notation, plan.vehicles[route.line]), row: route.line };
  const here = zones ? zonesAt(zones, spot).map((zone) => zones.names[zone]) : [];
  const where = here.length ? `Zone: ${here.join(", ")}` : "";
  const point = state.demand ? nearestPoint(demand, spot, 6 * pixel) : -1;
  if (point >= 0)
    return { lines: [...demandTip(demand, point), ...serviceLines(plan, demand, point), where] };
  const street = streetAt(streets, spot, 8, pixel)?.line;
  if (street === undefined) return null;
  const service = isCutOff(streets, street, state.colouring)
    ? ["Out of reach by road"]
    : serviceLines(plan, streets, street);
  return { lines: [streets.names[streets.name[street]] || "Unnamed road", ...service, where] };
}
