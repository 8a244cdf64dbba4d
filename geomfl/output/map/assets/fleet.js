// The vehicles' markers. Those that would hide each other step aside, so that each can be picked.

const PIN = { smallest: 8, numbered: 12.5, printed: 14, largest: 20, gap: 2 };
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
// A vehicle with a node to itself takes only a short step: zooming in sets it free anyway.
const SHORT_STEP_SLOTS = 12;

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    if (!groups.has(keyOf(item))) groups.set(keyOf(item), []);
    groups.get(keyOf(item)).push(item);
  }
  return [...groups.values()];
}

// Markers shrink as they come closer together, or they would hide the streets.
function pinSize(points, share) {
  if (points.length <= 12) return PIN.largest;
  const sample = points.filter((_, index) => index % Math.ceil(points.length / 60) === 0);
  const gaps = sample.map((one) =>
    points.reduce((least, other) => (other === one ? least : Math.min(least, one.distanceTo(other))), Infinity),
  );
  return clamp(share * gaps.sort((a, b) => a - b)[gaps.length >> 1], PIN.smallest, PIN.largest);
}

// Gives each pin of each node the first free slot on a sunflower spiral around its place.
function spread(nodes, distance) {
  const taken = new Map();
  const cell = ({ x, y }, right = 0, down = 0) =>
    `${Math.floor(x / distance) + right},${Math.floor(y / distance) + down}`;
  const isFree = (spot) =>
    [-1, 0, 1].every((right) =>
      [-1, 0, 1].every((down) =>
        (taken.get(cell(spot, right, down)) ?? []).every((other) => other.distanceTo(spot) >= distance),
      ),
    );
  const step = (slot) =>
    L.point(Math.cos(slot * GOLDEN_ANGLE), Math.sin(slot * GOLDEN_ANGLE)).multiplyBy(0.4 * distance * Math.sqrt(slot));
  for (const pins of nodes) {
    const slots = pins.length > 1 ? Infinity : SHORT_STEP_SLOTS;
    let slot = 0;
    for (const pin of pins) {
      while (slot < slots && !isFree(pin.point.add(step(slot)))) slot++;
      pin.shift = step(slot < slots ? slot : 0);
      const spot = pin.point.add(pin.shift);
      if (slot < slots) taken.set(cell(spot), [...(taken.get(cell(spot)) ?? []), spot]);
    }
  }
}

class Fleet {
  constructor(map, vehicles, { onChoose, onPoint }) {
    Object.assign(this, { map, vehicles, onChoose, onPoint });
    this.layer = L.layerGroup().addTo(map);
  }

  // Before the moves every vehicle is at its start. After them, a small ring marks each start.
  place(before) {
    this.layer.clearLayers();
    this.pins = this.vehicles
      .filter(({ kind }) => !(before && kind === "added"))
      .map((vehicle) => this.addPin(vehicle.kind, before ? vehicle.start : vehicle.end, [vehicle]));
    const movers = this.vehicles.filter(({ number }) => number && !before);
    this.starts = grouped(movers, ({ start }) => String(start.at)).map((leaving) =>
      this.addPin("start", leaving[0].start, leaving),
    );
    this.nodes = grouped(this.pins, ({ place }) => place.node).sort((a, b) => a.length - b.length);
    this.arrangedFor = null;
  }

  addPin(kind, place, vehicles) {
    const symbol = L.DomUtil.create("span", `pin ${kind}`), rows = vehicles.map(({ row }) => row);
    if (kind !== "start") symbol.textContent = vehicles[0].label;
    const lines = kind === "start" ? startTip(vehicles) : vehicleTip(vehicles[0]);
    const icon = L.divIcon({ html: symbol, className: "vehicle", iconSize: [0, 0] });
    const zIndexOffset = { start: 0, removed: 500, busy: 500, stays: 1000, moved: 2000, added: 3000 }[kind];
    // The panel's lists serve the keyboard; a thousand more tab stops would not.
    const marker = L.marker(place.at, { icon, zIndexOffset, keyboard: false })
      .on("mouseover click", (event) => this.onPoint(lines, this.map.mouseEventToLatLng(event.originalEvent)))
      .on("click", () => this.onChoose(rows))
      .addTo(this.layer);
    return { symbol, place, rows, marker };
  }

  highlight(row) {
    for (const { symbol, rows } of [...this.pins, ...this.starts]) {
      symbol.classList.toggle("chosen", rows.includes(row));
    }
  }

  // Paper cannot be zoomed, so there the labels are kept for longer.
  arrange(printing) {
    const { map } = this, key = `${map.getZoom()} ${printing}`;
    if (key === this.arrangedFor) return;
    this.arrangedFor = key;
    for (const pin of this.pins) pin.point = map.project(pin.place.at);
    const points = this.nodes.map(([first]) => first.point);
    this.size = printing ? Math.min(pinSize(points, 0.8), PIN.printed) : pinSize(points, 0.52);
    map.getContainer().style.setProperty("--pin", `${this.size.toFixed(1)}px`);
    map.getContainer().classList.toggle("crowded", this.size < PIN.numbered);
    // A label of three letters or more makes its marker wider than it is high.
    const letters = this.size < PIN.numbered ? 0 : Math.min(4, Math.max(...this.vehicles.map(({ label }) => label.length)));
    spread(this.nodes, this.size * Math.max(1, 0.2 + 0.33 * letters) + PIN.gap);
    for (const { symbol, shift } of this.pins) {
      Object.assign(symbol.style, { left: `${shift.x}px`, top: `${shift.y}px` });
    }
  }
}
