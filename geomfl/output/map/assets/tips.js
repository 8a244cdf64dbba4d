// Tooltips. Every text enters the page as a text node, so names can never run as HTML.
/* exported tipContent, rounded, vehicleTip, startTip, nearestPiece, identify */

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

/** @type {(vehicle: Vehicle) => Tip} */
function vehicleTip({ id, status, number, start, end, minutes = 0, km = 0, worth, share, role }) {
  if (status === "busy") return [id, role ?? "Busy, and so not in the figures"];
  const moves = number > 0;
  const serves = `${moves ? "Then serves" : "Serves"} ${rounded(100 * share, 2)} % of demand`;
  return [
    id,
    moves ? `${start.name} → ${end.name}` : `${STATUS_WORDS[status]}: ${end.name}`,
    moves ? `Drives ${rounded(minutes, 2)} min, ${rounded(km, 2)} km` : "",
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
  /** @type {(label: string, cost: number, row?: number) => string} */
  const line = (label, cost, row = -1) => {
    if (Number.isNaN(cost)) return "";
    const vehicle = row >= 0 ? ` · ${plan.vehicles[row].id}` : "";
    return `${label}${plan.scatters ? "usually " : ""}${cost.toFixed(2)} ${plan.unit}${vehicle}`;
  };
  return [
    plan.compared ? line("Before: ", service.before[at], service.beforeVehicle?.[at]) : "",
    line(plan.compared ? "After: " : "", service.after[at], service.afterVehicle[at]),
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

/** @type {(lines: Lines, spot: L.Point, reach: number) => Piece | null} */
function nearestPiece(lines, spot, reach) {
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
      const distance = L.LineUtil.pointToSegmentDistance(spot, from, to);
      if (distance < least) {
        best = { line, from, to };
        least = distance;
      }
    }
  }
  return best;
}

// Finds what the sheet shows at a place. `pixel` is the width of one pixel in Web Mercator.
/** @type {(plan: Plan, state: MapState, latlng: L.LatLng, pixel: number) => Pointed | null} */
function identify(plan, state, latlng, pixel) {
  const { leftOut, demand, streets } = plan;
  const spot = toMercator(latlng);
  const lost = nearestPoint(leftOut, spot, 7 * pixel);
  if (lost >= 0) {
    const reason = leftOut.tooFar[lost] ? "too far from any road" : "out of reach by road";
    return { lines: [...demandTip(leftOut, lost), `Left out: ${reason}`] };
  }
  const showsRoutes = state.routes && state.colouring !== "before";
  const route = showsRoutes ? nearestPiece(plan.routes, spot, 4 * pixel) : null;
  if (route) return { lines: vehicleTip(plan.vehicles[route.line]), row: route.line };
  const point = state.demand ? nearestPoint(demand, spot, 6 * pixel) : -1;
  if (point >= 0)
    return { lines: [...demandTip(demand, point), ...serviceLines(plan, demand, point)] };
  const street = nearestPiece(streets, spot, 8 * pixel)?.line;
  if (street === undefined) return null;
  const isCutOff = streets.afterVehicle[street] === CUT_OFF;
  const service = isCutOff ? ["Out of reach by road"] : serviceLines(plan, streets, street);
  return { lines: [streets.names[streets.name[street]] || "Unnamed road", ...service] };
}
