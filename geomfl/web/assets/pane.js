// A pane is one scenario's map: the drawing of map.html, with vehicles that can be moved.
/* exported Pane */

/** @type {Partial<Record<string, Pair>>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const KEY_STEP_PX = 8;
const KEY_PAUSE_MS = 250;
const FINGER = matchMedia("(pointer: coarse)");
// How far from a marker, a sign or a road a click or a tap still takes it.
const REACH_PX = { finger: 22, road: 14, sign: 10 };
// How far the line of a street may stray from the road, since it is packed and thinned.
const DRAWN_M = 3;
/** @type {PackedRings & PackedLeftOut} */
const NO_SHAPES = {
  lon: "",
  lat: "",
  count: "",
  owner: "",
  weight: "",
  weightUnit: 1,
  tooFar: "",
  ids: [],
};

// The service of streets or demand points where no vehicle is free.
/** @type {(count: number) => Service} */
function noService(count) {
  const none = new Float64Array(count).fill(NaN);
  return { before: none, after: none, change: none, afterVehicle: new Int32Array(count).fill(-1) };
}

// The part of a polygon that is nearer to (0, 0) than to another point.
/** @type {(corners: L.Point[], other: L.Point) => L.Point[]} */
function nearerPart(corners, { x, y }) {
  /** @param {L.Point} corner */
  const beyond = (corner) => corner.x * x + corner.y * y - (x * x + y * y) / 2;
  return corners.flatMap((from, at) => {
    const to = corners[(at + 1) % corners.length];
    const share = beyond(from) / (beyond(from) - beyond(to));
    const crossing = share > 0 && share < 1 ? [from.add(to.subtract(from).multiplyBy(share))] : [];
    return beyond(from) <= 0 ? [from, ...crossing] : crossing;
  });
}

// A finger needs a larger target than a marker is. Each marker gets a square around it, less the
// parts that are nearer to another marker.
/** @type {(targets: TouchTarget[]) => void} */
function shareTouches(targets) {
  const reach = REACH_PX.finger;
  const square = [L.point(-1, -1), L.point(1, -1), L.point(1, 1), L.point(-1, 1)];
  for (const { symbol, at } of targets) {
    const corners = targets
      .filter(({ at: { x, y } }) => Math.abs(x - at.x) + Math.abs(y - at.y) < 4 * reach)
      .map((other) => other.at.subtract(at))
      .reduce(
        nearerPart,
        square.map((corner) => corner.multiplyBy(reach)),
      );
    const points = corners.map(({ x, y }) => `${x + reach}px ${y + reach}px`);
    symbol.style.setProperty("--own-room", `polygon(${points.join()})`);
  }
}

/** @extends {Fleet<MovableFleetHandlers>} */
class MovableFleet extends Fleet {
  isHeld = false;

  /** @override @param {PinStyle} style @param {Place} place @param {DeskVehicle[]} vehicles */
  addPin(style, place, vehicles) {
    const pin = super.addPin(style, place, vehicles);
    if (style === "start") return pin;
    const { map, handlers } = this;
    const { symbol, marker } = pin;
    const [{ id, fixed, busy }] = vehicles;
    symbol.classList.toggle("fixed", fixed);
    symbol.role = "button";
    symbol.tabIndex = -1;
    const marks = `${busy ? ", busy" : ""}${fixed ? ", pinned" : ""}`;
    symbol.ariaLabel = `${id}${marks}. The arrow keys move it.`;
    symbol.dataset.vehicle = id;
    symbol.dataset.at = String(place.at);
    /** @param {L.Point} pixels */
    const shiftedBy = (pixels) => map.unproject(map.project(marker.getLatLng()).add(pixels));
    // A marker that has stepped aside is dropped where it is seen.
    const drop = () => {
      this.isHeld = false;
      handlers.onMove(id, shiftedBy(pin.shift));
    };
    marker.dragging?.enable();
    marker.on("dragstart", () => handlers.onGrab()).on("dragend", drop);
    symbol.addEventListener("pointerdown", () => (this.isHeld = true));
    let timer = 0;
    symbol.addEventListener("keydown", (event) => {
      const arrow = ARROWS[event.key];
      if (!arrow) return handlers.onKey(id, event);
      L.DomEvent.stop(event);
      const stepPx = KEY_STEP_PX * (event.shiftKey ? 5 : 1);
      marker.setLatLng(shiftedBy(L.point(arrow).multiplyBy(stepPx)));
      this.isHeld = true;
      clearTimeout(timer);
      timer = setTimeout(drop, KEY_PAUSE_MS);
    });
    return pin;
  }

  /** @param {string | null} id */
  symbolOf(id) {
    return this.pins.find(({ symbol }) => symbol.dataset.vehicle === id)?.symbol;
  }

  // Only the chosen marker is a stop for the Tab key. The list leads to the others.
  /** @override @param {number} row */
  highlight(row) {
    super.highlight(row);
    for (const { symbol, rows } of this.pins) symbol.tabIndex = rows.includes(row) ? 0 : -1;
  }
}

// A plan with a base map's shapes and nothing on them. `Pane.show` fills it in.
/** @type {(baseMap: BaseMap, read: Readers, notation: Notation) => Plan} */
function emptyPlan(baseMap, read, notation) {
  return {
    ofOsm: baseMap.ofOsm,
    bounds: baseMap.bounds,
    notation,
    scatters: false,
    breaks: { cost: [], change: [] },
    compared: false,
    tiles: null,
    zones: null,
    vehicles: [],
    outline: read.rings(baseMap.outline),
    areas: read.rings(NO_SHAPES),
    routes: read.lines(NO_SHAPES),
    streets: { ...read.streets(baseMap.streets), ...noService(0) },
    demand: { ...read.demand(baseMap.demand), ...noService(0) },
    leftOut: read.leftOut(NO_SHAPES),
  };
}

/** @extends {MapView<MovableFleet>} */
class Pane extends MapView {
  /** @type {string | null} */
  fleetName = null;
  /** @type {Sign[]} */
  signs = [];
  /** @type {Marks | null} */
  marks = null;
  // What the touch targets were last shared for.
  /** @type {unknown[]} */
  shared = [];

  /** @param {Desk} desk @param {number} index Which scenario it shows. @param {BaseMap} baseMap */
  constructor(desk, index, baseMap) {
    const element = el("div", { className: "folium-map", ariaLabel: "Map" });
    const title = el("div", { className: "title row" });
    const box = el("div", { className: "pane" }, title, element);
    $("#panes").append(box);
    const map = L.map(element, {
      zoomControl: false,
      zoomSnap: 0,
      maxZoom: 20,
      wheelPxPerZoomLevel: 30,
      doubleClickZoom: false,
    });
    const { notation } = desk.view;
    /** @type {MovableFleet} */
    const fleet = new MovableFleet(map, [], notation, {
      onChoose: ([row]) => desk.choose(index, fleet.vehicles[row].id, { focus: true }),
      onPoint: (lines, latlng) => !fleet.isHeld && this.showTip(lines, latlng),
      onGrab: () => this.tip.remove(),
      onMove: (id, to) => desk.move(index, id, to),
      onKey: (id, event) => desk.keyOnVehicle(index, id, event),
    });
    const read = readersOf(baseMap);
    super(map, emptyPlan(baseMap, read, notation), fleet);
    this.desk = desk;
    this.index = index;
    this.baseMap = baseMap;
    this.read = read;
    this.box = box;
    this.title = title;
    this.bounds = L.latLngBounds(baseMap.bounds);
    this.state.routes = true;
    element.classList.toggle("unbounded", !this.plan.outline.length);
    map.on("click", ({ latlng }) => this.useTool(latlng));
    map.on("keydown", ({ originalEvent: { key, target, ctrlKey, metaKey } }) => {
      if (key === "Enter" && target === element && !ctrlKey && !metaKey)
        this.useTool(map.getCenter());
    });
    map.on("moveend", () => desk.follow(this));
    this.resizeObserver = new ResizeObserver(() => this.resize());
    this.resizeObserver.observe(element);
  }

  // If the focus is here, it goes to the map that is left or that takes this one's place.
  remove() {
    const { desk, index } = this;
    if (focusWithin(this.box))
      queueMicrotask(() => (desk.panes.at(index) ?? desk.panes.at(0))?.map.getContainer().focus());
    this.resizeObserver.disconnect();
    cancelAnimationFrame(this.pendingFrame);
    this.map.off().remove();
    this.box.remove();
  }

  /** @param {L.LatLng} latlng */
  useTool(latlng) {
    const { desk, index } = this;
    desk.choose(index, null);
    if (desk.tool === "add") desk.add(index, latlng);
    else if (desk.tool === "move") this.pointAt(latlng);
    else this.shutRoadAt(latlng);
  }

  // Shuts the road that is seen at a place, or opens it if it is shut.
  /** @param {L.LatLng} latlng */
  shutRoadAt(latlng) {
    const { map, signs, sheet } = this;
    const { streets } = this.plan;
    const [spot, pixel] = [toMercator(latlng), 1 / worldPixels(map)];
    const piece = streetAt(streets, spot, FINGER.matches ? REACH_PX.finger : REACH_PX.road, pixel);
    const onRoad = piece ? L.LineUtil.closestPointOnSegment(spot, piece.from, piece.to) : spot;
    const painted = Math.max(1, DRAWN_M / sheet.metresPerPixel) * pixel;
    const shut =
      signs.find(
        ({ marker }) => toMercator(marker.getLatLng()).distanceTo(spot) < REACH_PX.sign * pixel,
      ) ?? signs.find(({ lines }) => nearestPiece(lines, onRoad, painted));
    if (shut) return this.reopen(shut.wkt);
    if (!piece) return showRefusal("There is no road there. Click on one.");
    const { lat, lng } = toLatLng(onRoad.x, onRoad.y);
    const name = streets.names[streets.name[piece.line]].slice(0, 200);
    this.desk.act({ action: "close", scenario: this.index, lat, lon: lng, name });
  }

  /** @param {string} wkt */
  reopen(wkt) {
    this.desk.act({ action: "reopen", scenario: this.index, wkt });
  }

  /** @param {DeskView} view @param {Scenario} scenario */
  show(view, scenario) {
    const { plan, read } = this;
    const { after, vehicles } = scenario;
    const places = vehicles.filter(({ busy }) => !busy).map(({ end }) => end.at);
    plan.bounds = this.bounds = L.latLngBounds([...this.baseMap.bounds, ...places]);
    if (this.framed && this.fleetName !== view.names.fleet) this.frame(plan.bounds, FIRST_VIEW);
    this.fleetName = view.names.fleet;
    plan.scatters = Boolean(after?.scatters);
    plan.breaks = scenario.breaks;
    plan.vehicles = vehicles;
    plan.compared = Boolean(scenario.before);
    Object.assign(plan.streets, this.serviceOf("streets", scenario));
    Object.assign(plan.demand, this.serviceOf("demand", scenario));
    plan.routes = read.lines(scenario.routes ?? NO_SHAPES);
    plan.leftOut = read.leftOut(after?.leftOut ?? NO_SHAPES);
    this.showSigns(scenario.closures);
    this.marks?.layer.remove();
    this.marks = new Marks(this.map, scenario.marks ?? [], {
      onChoose: () => {},
      onPoint: (lines, latlng) => this.showTip(lines, latlng),
    });
  }

  /** @param {"streets" | "demand"} layer @param {Scenario} scenario @returns {Service} */
  serviceOf(layer, { before, after, noGains }) {
    if (!after) return noService(this.plan[layer].length);
    const [costsBefore] = (before ?? after)[layer];
    const [costsAfter, afterVehicle] = after[layer];
    const service = this.read.service({ before: costsBefore, after: costsAfter, afterVehicle });
    if (noGains) service.change = service.change.map((change) => Math.max(change, 0));
    // The server counts only the free vehicles. A negative row stands for none, and is kept.
    return { ...service, afterVehicle: service.afterVehicle.map((row) => after.rows[row] ?? row) };
  }

  // A sign that stays is not made anew. If one that goes has the focus, the map takes it.
  /** @param {Closure[]} closures */
  showSigns(closures) {
    const known = new Map(this.signs.map((sign) => [sign.wkt, sign]));
    const kept = new Map(closures.map((closure) => [closure.wkt, closure]));
    for (const { wkt, symbol, marker } of this.signs) {
      if (kept.has(wkt)) continue;
      if (symbol === document.activeElement) this.map.getContainer().focus({ preventScroll: true });
      marker.remove();
    }
    this.signs = [...kept.values()].map((one) => known.get(one.wkt) ?? this.addSign(one));
  }

  /** @param {Closure} closure @returns {Sign} */
  addSign({ at, name, wkt, lines }) {
    const title = `${name} is shut. Click to open it.`;
    const symbol = el("span", { className: "sign", title, role: "button", tabIndex: 0 });
    symbol.dataset.wkt = wkt;
    symbol.onfocus = () =>
      symbol.matches(":focus-visible") && this.map.panInside(at, { padding: [30, 30] });
    symbol.onkeydown = (event) => {
      if (!["Enter", " ", "Delete"].includes(event.key) || event.ctrlKey || event.metaKey) return;
      L.DomEvent.stop(event);
      this.reopen(wkt);
    };
    const icon = L.divIcon({ html: symbol, className: "", iconSize: [16, 16] });
    const marker = L.marker(at, { icon, keyboard: false })
      .on("click", () => this.reopen(wkt))
      .addTo(this.map);
    return { wkt, symbol, marker, lines: this.read.lines(lines) };
  }

  // A marker is left alone while it is held, or while the server has yet to hear where it went.
  placeVehicles() {
    const { fleet, plan } = this;
    if (fleet.isHeld || fleet.vehicles === plan.vehicles) return;
    const focused = focusWithin(this.box)?.dataset.vehicle;
    fleet.vehicles = plan.vehicles;
    fleet.place(false);
    fleet.arrange(false);
    if (focused)
      (fleet.symbolOf(focused) ?? this.map.getContainer()).focus({ preventScroll: true });
  }

  /** @override */
  draw() {
    const { map, fleet, signs } = this;
    if (!fleet.isPlaced) return;
    super.draw();
    const layout = [fleet.pins, signs, map.getZoom(), this.desk.tool];
    if (!FINGER.matches || layout.every((one, at) => one === this.shared[at])) return;
    this.shared = layout;
    // With another tool a tap is meant for the map, unless it is on the vehicle itself.
    const pins = this.desk.tool === "move" ? fleet.pins : [];
    shareTouches([
      ...pins.map(({ symbol, point, shift }) => ({ symbol, at: point.round().add(shift) })),
      ...signs.map(({ symbol, marker }) => ({ symbol, at: map.project(marker.getLatLng()) })),
    ]);
  }

  /** @override */
  paintOver() {
    const { sheet, signs } = this;
    for (const { lines } of signs) sheet.strokeLines(lines, sheet.linesInView(lines), "#d0021b", 4);
    this.marks?.arrange(sheet, this.fleet, null, this.state.colouring === "change");
  }
}
