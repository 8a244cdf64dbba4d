// The vehicles' markers. Those that would hide each other step aside, so that each can be picked.
/* exported grouped, spiralStep, Fleet */

const PIN_PX = { smallest: 8, numbered: 12.5, printed: 14, largest: 20, gap: 2 };
const PIN_Z_INDEX = { start: 0, busy: 500, stays: 1000, moved: 2000, removed: 2500, added: 3000 };
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
// A vehicle with a node to itself takes only a short step: zooming in sets it free anyway.
const SHORT_STEP_SLOTS = 12;
// Up to so many new and removed vehicles have large markers, whatever the zoom.
const MOST_NOTABLE = 12;
// The height of such a marker, and of a mark, is a little more than that of the others.
const NOTABLE_PX = { smallest: 15, largest: 20, more: 2, rings: 6 };

/** @type {<Item>(items: Item[], keyOf: (item: Item) => string) => Item[][]} */
function grouped(items, keyOf) {
  /** @type {Map<string, typeof items>} */
  const groups = new Map();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return [...groups.values()];
}

// A marker takes a share of the median gap between markers, or they would hide the streets.
/** @type {(points: L.Point[], share: number) => number} */
function pinSize(points, share) {
  if (points.length <= 12) return PIN_PX.largest;
  const sample = points.filter((_, index) => index % Math.ceil(points.length / 60) === 0);
  const gaps = sample.map((one) =>
    points.reduce(
      (least, other) => (other === one ? least : Math.min(least, one.distanceTo(other))),
      Infinity,
    ),
  );
  const median = gaps.sort((a, b) => a - b)[gaps.length >> 1];
  return clamp(share * median, PIN_PX.smallest, PIN_PX.largest);
}

/** @type {(slot: number, spacing: number) => L.Point} */
function spiralStep(slot, spacing) {
  const direction = L.point(Math.cos(slot * GOLDEN_ANGLE), Math.sin(slot * GOLDEN_ANGLE));
  return direction.multiplyBy(spacing * Math.sqrt(slot));
}

// Gives each pin the first free slot on a sunflower spiral around its place.
/** @type {(pinsByNode: Pin[][], distance: number, notablePx: number) => void} */
function spreadPins(pinsByNode, distance, notablePx) {
  /** @type {Map<string, L.Point[]>} */
  const taken = new Map();
  /** @param {L.Point} spot */
  const cell = ({ x, y }, right = 0, down = 0) =>
    `${Math.floor(x / distance) + right},${Math.floor(y / distance) + down}`;
  /** @param {L.Point} spot */
  const isFree = (spot) =>
    [-1, 0, 1].every((right) =>
      [-1, 0, 1].every((down) =>
        (taken.get(cell(spot, right, down)) ?? []).every(
          (other) => other.distanceTo(spot) >= distance,
        ),
      ),
    );
  /** @param {number} slot */
  const step = (slot) => spiralStep(slot, 0.4 * distance);
  for (const pins of pinsByNode) {
    let slot = 0;
    for (const pin of pins) {
      const parts = partsOf(pin, distance, notablePx + NOTABLE_PX.rings);
      /** @param {number} at */
      const spots = (at) => parts.map((part) => pin.point.add(step(at)).add(part));
      const isAlone = pins.length === 1 && !pin.isNotable;
      const slots = isAlone ? SHORT_STEP_SLOTS : Infinity;
      while (slot < slots && !spots(slot).every(isFree)) slot++;
      pin.shift = step(slot < slots ? slot : 0);
      for (const spot of slot < slots ? spots(slot) : []) {
        taken.set(cell(spot), [...(taken.get(cell(spot)) ?? []), spot]);
      }
    }
  }
}

// A large marker takes the room of several usual ones: these are their offsets from its middle.
/** @type {(pin: Pin, distance: number, height: number) => L.Point[]} */
function partsOf({ isNotable, symbol }, distance, height) {
  if (!isNotable) return [L.point(0, 0)];
  const width = height * (0.8 + 0.26 * (symbol.textContent ?? "").length);
  const [x, y] = [width, height].map((size) => Math.max(0, size - distance) / 2);
  return [-1, -0.5, 0, 0.5, 1].flatMap((across) =>
    [-y, y].map((down) => L.point(across * x, down)),
  );
}

/** @template {FleetHandlers} [Handlers=FleetHandlers] */
class Fleet {
  /** @type {Pin[]} */
  pins = [];
  /** @type {Pin[]} */
  starts = [];
  /** @type {Pin[][]} */
  pinsByNode = [];
  pinPx = PIN_PX.largest;
  notablePx = NOTABLE_PX.largest;
  isPlaced = false;
  arrangedFor = "";

  /** @param {L.Map} map @param {Vehicle[]} vehicles @param {Notation} notation @param {Handlers} handlers */
  constructor(map, vehicles, notation, handlers) {
    this.map = map;
    this.notation = notation;
    this.vehicles = vehicles;
    this.handlers = handlers;
    this.layer = L.layerGroup().addTo(map);
  }

  // Before the moves every vehicle is at its start. After them, a small ring marks each start.
  /** @param {boolean} isBefore */
  place(isBefore) {
    this.layer.clearLayers();
    this.pins = this.vehicles
      .filter((vehicle) => !(isBefore && vehicle.status === "added"))
      .map((vehicle) =>
        this.addPin(vehicle.status, isBefore ? vehicle.start : vehicle.end, [vehicle]),
      );
    const changed = this.pins.filter(({ symbol }) => symbol.matches(".added, .removed"));
    if (changed.length <= MOST_NOTABLE && changed.length < this.pins.length) {
      for (const pin of changed) pin.isNotable = pin.symbol.classList.toggle("notable", true);
    }
    const movers = isBefore ? [] : this.vehicles.filter((vehicle) => vehicle.number);
    this.starts = grouped(movers, ({ start }) => String(start.at)).map((leaving) =>
      this.addPin("start", leaving[0].start, leaving),
    );
    /** @param {Pin[]} pins */
    const turn = (pins) => (pins.some(({ isNotable }) => isNotable) ? 0 : pins.length);
    this.pinsByNode = grouped(this.pins, ({ place }) => place.node).sort(
      (a, b) => turn(a) - turn(b),
    );
    this.isPlaced = true;
    this.arrangedFor = "";
  }

  /** @param {PinStyle} style @param {Place} place @param {Vehicle[]} vehicles @returns {Pin} */
  addPin(style, place, vehicles) {
    const symbol = L.DomUtil.create("span", `pin ${style}`);
    const rows = vehicles.map(({ row }) => row);
    if (style !== "start") symbol.textContent = vehicles[0].label;
    const tip = () =>
      style === "start" ? startTip(vehicles) : vehicleTip(this.notation, vehicles[0]);
    /** @param {L.LeafletMouseEvent} event */
    const onPoint = (event) =>
      this.handlers.onPoint(tip(), this.map.mouseEventToLatLng(event.originalEvent));
    const icon = L.divIcon({ html: symbol, className: "vehicle", iconSize: [0, 0] });
    // The panel's lists serve the keyboard; a thousand more tab stops would not.
    const marker = L.marker(place.at, { icon, zIndexOffset: PIN_Z_INDEX[style], keyboard: false })
      .on("mouseover", onPoint)
      .on("click", onPoint)
      .on("click", () => this.handlers.onChoose(rows))
      .addTo(this.layer);
    return { symbol, place, rows, marker, point: L.point(0, 0), shift: L.point(0, 0) };
  }

  /** @param {number} row */
  highlight(row) {
    for (const { symbol, rows } of [...this.pins, ...this.starts]) {
      symbol.classList.toggle("chosen", rows.includes(row));
    }
  }

  // Sizes and spreads the markers. Paper cannot be zoomed, so there the labels are kept for longer.
  /** @param {boolean} printing */
  arrange(printing) {
    const { map } = this;
    const key = `${map.getZoom()} ${printing}`;
    if (key === this.arrangedFor) return;
    this.arrangedFor = key;
    for (const pin of this.pins) pin.point = map.project(pin.place.at);
    const points = this.pinsByNode.map(([first]) => first.point);
    this.pinPx = printing ? Math.min(pinSize(points, 0.8), PIN_PX.printed) : pinSize(points, 0.52);
    const isCrowded = this.pinPx < PIN_PX.numbered;
    map.getContainer().style.setProperty("--pin", `${this.pinPx.toFixed(1)}px`);
    this.notablePx = clamp(this.pinPx + NOTABLE_PX.more, NOTABLE_PX.smallest, NOTABLE_PX.largest);
    map.getContainer().style.setProperty("--notable", `${this.notablePx.toFixed(1)}px`);
    map.getContainer().classList.toggle("crowded", isCrowded);
    // A label of three letters or more makes its marker wider than it is high.
    const longestLabel = Math.max(...this.vehicles.map(({ label }) => label.length));
    const letters = isCrowded ? 0 : Math.min(4, longestLabel);
    const distance = this.pinPx * Math.max(1, 0.2 + 0.33 * letters) + PIN_PX.gap;
    spreadPins(this.pinsByNode, distance, this.notablePx);
    for (const { symbol, shift } of this.pins) {
      symbol.style.left = `${shift.x}px`;
      symbol.style.top = `${shift.y}px`;
    }
  }
}
