// The marks of a study and the names of zones. Each finds room beside its place, hiding nothing.
/* exported Marks, tableOf */

const MARK_Z_INDEX = 4000;
// A mark keeps so far from its vehicle that its tether shows.
const MARK_GAP_PX = 5;
// The last of these slots lies about 85 pixels from the place.
const MARK_SLOTS = 300;
const NAME_SLOTS = 60;

/** @type {(centre: L.Point, width: number, height: number) => L.Bounds} */
function boxAround(centre, width, height) {
  const half = L.point(width / 2, height / 2);
  return L.bounds(centre.subtract(half), centre.add(half));
}

/** @type {(pin: Pinned, gap: number) => L.Bounds} */
function boxOf({ point, shift, symbol }, gap) {
  return boxAround(point.add(shift), symbol.offsetWidth + 2 * gap, symbol.offsetHeight + 2 * gap);
}

// Finds the nearest free room that suits, on a spiral around a box, and takes it.
/** @type {TakeRoom} */
function takeRoom(box, slots, taken, suits) {
  for (let slot = 0; slot < slots; slot++) {
    const shift = spiralStep(slot, 5);
    const there = L.bounds(box.getTopLeft().add(shift), box.getBottomRight().add(shift));
    if (!taken.some((other) => other.overlaps(there)) && suits(there)) {
      taken.push(there);
      return shift;
    }
  }
  return null;
}

class Marks {
  /** @param {L.Map} map @param {Mark[]} marks @param {MarkHandlers} handlers */
  constructor(map, marks, { onChoose, onPoint }) {
    this.map = map;
    this.layer = L.layerGroup().addTo(map);
    this.pins = marks.map((mark) => {
      const symbol = L.DomUtil.create("span", `pin ${mark.kind}`);
      symbol.textContent = mark.label;
      /** @param {L.LeafletMouseEvent} event */
      const point = (event) => onPoint(mark.tip, map.mouseEventToLatLng(event.originalEvent));
      const icon = L.divIcon({ html: symbol, className: "mark", iconSize: [0, 0] });
      L.marker(mark.at, { icon, zIndexOffset: MARK_Z_INDEX, keyboard: false })
        .on("mouseover click", (event) => point(/** @type {L.LeafletMouseEvent} */ (event)))
        .on("click", () => onChoose(mark))
        .addTo(this.layer);
      return { mark, symbol, point: L.point(0, 0), shift: L.point(0, 0) };
    });
  }

  // Rings the marks of one row of a table in the panel, and gives their places.
  /** @param {MarkTable} table @param {number} row */
  highlight(table, row) {
    const own = this.pins.filter(({ mark }) => tableOf(mark) === table && mark.rows.includes(row));
    for (const pin of this.pins) pin.symbol.classList.toggle("chosen", own.includes(pin));
    return own.map(({ mark }) => mark.at);
  }

  // Places the marks clear of the vehicles, and then paints the names that still find room.
  /** @param {Sheet} sheet @param {Fleet} fleet @param {Zones | null} zones @param {boolean} isChange */
  arrange(sheet, fleet, zones, isChange) {
    if (!this.pins.length && !zones) return;
    const view = this.map.getPixelBounds();
    const taken = fleet.pins
      .filter(({ point }) => view.contains(point))
      .map((pin) => boxOf(pin, 1));
    const shown = this.pins.filter(({ mark }) => !isChange || mark.kind === "loser");
    for (const pin of shown) {
      const { at, vehicles } = pin.mark;
      const place = this.map.project(at);
      // A vehicle that a runner-up removes may have moved away in the plan.
      const own = fleet.pins.filter(
        ({ rows, point }) =>
          vehicles.includes(fleet.vehicles[rows[0]].id) && point.distanceTo(place) < 2,
      );
      own.sort((a, b) => Number(b.isNotable ?? false) - Number(a.isNotable ?? false));
      for (const { symbol } of own) symbol.classList.add("marked");
      // It points at its vehicle's marker, which may have stepped aside.
      pin.point = own[0]?.point.add(own[0].shift) ?? place;
      pin.shift = L.point(0, 0);
      if (view.contains(pin.point)) {
        const tether = own.length ? boxOf(own[0], MARK_GAP_PX) : null;
        /** @param {L.Bounds} box */
        const suits = (box) => view.contains(box) && !tether?.overlaps(box);
        pin.shift = takeRoom(boxOf(pin, 1), MARK_SLOTS, taken, suits) ?? pin.shift;
      }
      const { x, y } = pin.point.add(pin.shift).subtract(place);
      Object.assign(pin.symbol.style, { left: `${x}px`, top: `${y}px` });
    }
    // A line of no length is a dot, which stays at the place when the mark steps aside.
    const dots = shown.map((pin) => ({ ...pin, shift: L.point(0.01, 0) }));
    paintTethers(sheet, shown, "white", 4);
    paintTethers(sheet, shown, colour("ink"), 2);
    paintTethers(sheet, dots, colour("ink"), 6);
    if (zones) this.paintNames(sheet, zones, taken, 0.58 * fleet.notablePx);
  }

  // A zone is named once it is about as wide as its name.
  /** @param {Sheet} sheet @param {Zones} zones @param {L.Bounds[]} taken @param {number} size */
  paintNames({ pen, scale, origin }, zones, taken, size) {
    const view = this.map.getPixelBounds();
    const widths = zones.names.map(() => 0);
    zones.owner.forEach((zone, ring) => {
      const width = scale * (zones.box[4 * ring + 2] - zones.box[4 * ring]);
      widths[zone] = Math.max(widths[zone], width);
    });
    pen.font = `italic 700 ${size}px ${getComputedStyle(document.body).fontFamily}`;
    pen.textAlign = "center";
    pen.textBaseline = "middle";
    pen.fillStyle = colour("zone");
    pen.strokeStyle = "white";
    pen.lineWidth = 0.35 * size;

    zones.names.forEach((whole, zone) => {
      const centre = L.point(zones.middles.x[zone], zones.middles.y[zone]).multiplyBy(scale);
      if (!view.contains(centre)) return;
      const letters = [...whole];
      const name = letters.length > 28 ? `${letters.slice(0, 26).join("")}…` : whole;
      const { width } = pen.measureText(name);
      if (widths[zone] < Math.max(20, 0.6 * width)) return;
      /** @param {L.Bounds} box */
      const suits = (box) =>
        view.contains(box) && zonesAt(zones, box.getCenter().divideBy(scale)).includes(zone);
      const shift = takeRoom(boxAround(centre, width + 4, size + 2), NAME_SLOTS, taken, suits);
      if (!shift) return;
      const { x, y } = centre.add(shift).subtract(origin);
      pen.strokeText(name, x, y);
      pen.fillText(name, x, y);
    });
  }
}

/** @type {(mark: Mark) => MarkTable} */
function tableOf({ kind }) {
  return kind === "loser" ? "loser" : "choice";
}
