// A pane is one scenario's map: the drawing of map.html, with vehicles that can be moved.
/* exported Pane */

/** @type {Partial<Record<string, Pair>>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const KEY_STEP_PX = 8;
const KEY_PAUSE_MS = 250;
const ROAD_REACH_PX = 14;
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
    this.shutRoads = read.lines(NO_SHAPES);
    this.signs = L.layerGroup().addTo(map);
    this.state.routes = true;
    element.classList.toggle("unbounded", !this.plan.outline.length);
    map.on("click", ({ latlng }) => this.useTool(latlng));
    map.on("keydown", ({ originalEvent: { key, target } }) => {
      if (key === "Enter" && target === element) this.useTool(map.getCenter());
    });
    map.on("moveend", () => desk.follow(this));
    this.resizeObserver = new ResizeObserver(() => this.resize());
    this.resizeObserver.observe(element);
  }

  remove() {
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

  // It takes the middle of the nearest piece, since a point on a junction would shut all its roads.
  /** @param {L.LatLng} latlng */
  shutRoadAt(latlng) {
    const { streets } = this.plan;
    const piece = nearestPiece(streets, toMercator(latlng), ROAD_REACH_PX / worldPixels(this.map));
    if (!piece) return showRefusal("There is no road there. Click on one.");
    const { line, from, to } = piece;
    const { lat, lng } = toLatLng((from.x + to.x) / 2, (from.y + to.y) / 2);
    const name = streets.names[streets.name[line]].slice(0, 200);
    this.desk.act({ action: "close", scenario: this.index, lat, lon: lng, name });
  }

  /** @param {DeskView} view @param {Scenario} scenario */
  show(view, scenario) {
    const { plan, read } = this;
    const { after, vehicles } = scenario;
    const places = vehicles.filter(({ busy }) => !busy).map(({ end }) => end.at);
    plan.bounds = this.bounds = L.latLngBounds([...this.baseMap.bounds, ...places]);
    if (this.framed && this.fleetName !== view.names.fleet) this.frame(plan.bounds, FIRST_VIEW);
    this.fleetName = view.names.fleet;
    plan.scatters = Boolean(scenario.after?.scatter);
    plan.breaks = scenario.breaks;
    plan.vehicles = vehicles;
    plan.compared = Boolean(scenario.before);
    Object.assign(plan.streets, this.serviceOf("streets", scenario));
    Object.assign(plan.demand, this.serviceOf("demand", scenario));
    plan.routes = read.lines(scenario.routes ?? NO_SHAPES);
    plan.leftOut = read.leftOut(after?.leftOut ?? NO_SHAPES);
    this.shutRoads = read.lines(after?.shut ?? NO_SHAPES);
    this.signs.clearLayers();
    for (const closure of scenario.closures) this.addSign(closure);
  }

  /** @param {"streets" | "demand"} layer @param {Scenario} scenario @returns {Service} */
  serviceOf(layer, { before, after }) {
    if (!after) return noService(this.plan[layer].length);
    const [costsBefore] = (before ?? after)[layer];
    const [costsAfter, afterVehicle] = after[layer];
    const service = this.read.service({ before: costsBefore, after: costsAfter, afterVehicle });
    // The server counts only the free vehicles. A negative row stands for none, and is kept.
    return { ...service, afterVehicle: service.afterVehicle.map((row) => after.rows[row] ?? row) };
  }

  /** @param {Closure} closure */
  addSign({ at, name, wkt }) {
    const sign = el("span", { className: "sign", title: `${name} is shut. Click to open it.` });
    const icon = L.divIcon({ html: sign, className: "", iconSize: [16, 16] });
    L.marker(at, { icon, keyboard: false })
      .on("click", () => this.desk.act({ action: "reopen", scenario: this.index, wkt }))
      .addTo(this.signs);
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
    if (this.fleet.isPlaced) super.draw();
  }

  /** @override */
  paintOver() {
    const every = [...Array(this.shutRoads.length).keys()];
    this.sheet.strokeLines(this.shutRoads, every, "#d0021b", 4);
  }
}
