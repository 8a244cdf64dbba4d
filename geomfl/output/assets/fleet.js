// The vehicles' markers. Those that share a node fan out around it, so that each can be picked.

// Steps from the node, in marker widths: a ring for a few, a sunflower for many.
function fanned(index, count) {
  if (count === 1) return [0, 0];
  const few = count <= 6;
  const radius = few ? 0.5 / Math.sin(Math.PI / count) : 0.63 * Math.sqrt(index + 0.5);
  const angle = few ? (2 * Math.PI * index) / count : index * Math.PI * (3 - Math.sqrt(5));
  return [-radius * Math.cos(angle), -radius * Math.sin(angle)];
}

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    if (!groups.has(keyOf(item))) groups.set(keyOf(item), []);
    groups.get(keyOf(item)).push(item);
  }
  return [...groups.values()];
}

// Before the moves every vehicle is at its start. After them, one small ring marks each start.
function pinsOf(vehicles, before) {
  const pins = vehicles.map((vehicle, row) => ({
    kind: vehicle.number ? "moved" : "stays",
    place: before ? vehicle.start : vehicle.end,
    number: vehicle.number,
    lines: vehicleTip(vehicle),
    rows: [row],
  }));
  const movers = before ? [] : [...vehicles.keys()].filter((row) => vehicles[row].number);
  for (const rows of grouped(movers, (row) => String(vehicles[row].start.at))) {
    const leaving = rows.map((row) => vehicles[row]);
    pins.push({ kind: "start", place: leaving[0].start, lines: startTip(leaving), rows });
  }
  return pins;
}

class Fleet {
  constructor(map, vehicles, { onChoose, onPoint }) {
    Object.assign(this, { map, vehicles, onChoose, onPoint });
    this.layer = L.layerGroup().addTo(map);
  }

  place(before) {
    this.layer.clearLayers();
    this.pins = pinsOf(this.vehicles, before);
    for (const group of grouped(this.pins, (pin) => pin.place.node)) {
      group.forEach((pin, index) => this.addMarker(pin, fanned(index, group.length)));
    }
  }

  addMarker(pin, [x, y]) {
    const symbol = L.DomUtil.create("span", `pin ${pin.kind}`);
    symbol.textContent = pin.number || "";
    symbol.style.setProperty("--x", x.toFixed(3));
    symbol.style.setProperty("--y", y.toFixed(3));
    const icon = L.divIcon({ html: symbol, className: "vehicle", iconSize: [0, 0] });
    const zIndexOffset = { start: 0, stays: 1000, moved: 2000 }[pin.kind];
    // The panel's lists serve the keyboard; a thousand more tab stops would not.
    pin.marker = L.marker(pin.place.at, { icon, zIndexOffset, keyboard: false })
      .on("mouseover", (event) => this.onPoint(pin.lines, this.map.mouseEventToLatLng(event.originalEvent)))
      .on("click", () => this.onChoose(pin.rows))
      .addTo(this.layer);
  }

  highlight(row) {
    for (const { marker, rows } of this.pins) {
      marker.getElement().classList.toggle("chosen", rows.includes(row));
    }
  }

  // Whether numbered markers would hide each other and the streets.
  isCrowded() {
    const view = this.map.getBounds(), cells = new Set();
    const seen = this.pins.filter(({ kind, place }) => kind !== "start" && view.contains(place.at));
    for (const { place } of seen) {
      cells.add(String(this.map.project(place.at).divideBy(48).floor()));
    }
    return seen.length > 250 || (seen.length > 12 && seen.length > 2 * cells.size);
  }
}
