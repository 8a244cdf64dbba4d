// The marks of a study and the names of zones. Each finds room beside its place, hiding nothing.
/* exported Marks, tableOf */

const MARK_Z_INDEX = 4000;
const MARK_GAP_PX = 1.5;
// The last of these slots lies about 70 pixels from the place.
const MARK_SLOTS = 200;
const NAME_SLOTS = 40;

/** @type {(centre: L.Point, width: number, height: number) => L.Bounds} */
function boxAround(centre, width, height) {
  const half = L.point(width / 2 + MARK_GAP_PX, height / 2 + MARK_GAP_PX);
  return L.bounds(centre.subtract(half), centre.add(half));
}

/** @type {(pin: Pinned) => L.Bounds} */
function boxOf({ point, shift, symbol }) {
  return boxAround(point.add(shift), symbol.offsetWidth, symbol.offsetHeight);
}

// Finds the nearest free room on a spiral around a box, inside the view, and takes it.
/** @type {(box: L.Bounds, slots: number, taken: L.Bounds[], view: L.Bounds) => L.Point | null} */
function takeRoom(box, slots, taken, view) {
  for (let slot = 0; slot < slots; slot++) {
    const shift = spiralStep(slot, 5);
    const there = L.bounds(box.getTopLeft().add(shift), box.getBottomRight().add(shift));
    if (view.contains(there) && !taken.some((other) => other.overlaps(there))) {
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
    this.pins = marks.map((mark) => {
      const symbol = L.DomUtil.create("span", `pin ${mark.kind}`);
      symbol.textContent = mark.label;
      /** @param {L.LeafletMouseEvent} event */
      const point = (event) => onPoint(mark.tip, map.mouseEventToLatLng(event.originalEvent));
      const icon = L.divIcon({ html: symbol, className: "mark", iconSize: [0, 0] });
      L.marker(mark.at, { icon, zIndexOffset: MARK_Z_INDEX, keyboard: false })
        .on("mouseover click", (event) => point(/** @type {L.LeafletMouseEvent} */ (event)))
        .on("click", () => onChoose(mark))
        .addTo(map);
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
  /** @param {Sheet} sheet @param {Pin[]} vehicles @param {Zones | null} zones */
  arrange(sheet, vehicles, zones) {
    if (!this.pins.length && !zones) return;
    const view = this.map.getPixelBounds();
    const taken = vehicles.filter(({ point }) => view.contains(point)).map(boxOf);
    for (const pin of this.pins) {
      pin.point = this.map.project(pin.mark.at);
      pin.shift = L.point(0, 0);
      const isSeen = pin.symbol.offsetWidth && view.contains(pin.point);
      if (isSeen) pin.shift = takeRoom(boxOf(pin), MARK_SLOTS, taken, view) ?? pin.shift;
      pin.symbol.style.left = `${pin.shift.x}px`;
      pin.symbol.style.top = `${pin.shift.y}px`;
    }
    paintTethers(sheet, this.pins, colour("ink"), 2);
    if (zones) this.paintNames(sheet, zones, taken);
  }

  // A zone is named once it is about as wide as its name.
  /** @param {Sheet} sheet @param {Zones} zones @param {L.Bounds[]} taken */
  paintNames({ pen, scale, origin }, zones, taken) {
    const view = this.map.getPixelBounds();
    const widths = zones.names.map(() => 0);
    zones.owner.forEach((zone, ring) => {
      const width = scale * (zones.box[4 * ring + 2] - zones.box[4 * ring]);
      widths[zone] = Math.max(widths[zone], width);
    });
    pen.font = `italic 700 11.5px ${getComputedStyle(document.body).fontFamily}`;
    pen.textAlign = "center";
    pen.textBaseline = "middle";
    pen.fillStyle = colour("zone");
    pen.strokeStyle = "white";
    pen.lineWidth = 4;
    zones.names.forEach((whole, zone) => {
      const centre = L.point(zones.middles.x[zone], zones.middles.y[zone]).multiplyBy(scale);
      if (!view.contains(centre)) return;
      const letters = [...whole];
      const name = letters.length > 28 ? `${letters.slice(0, 26).join("")}…` : whole;
      const { width } = pen.measureText(name);
      if (widths[zone] < Math.max(20, 0.6 * width)) return;
      const shift = takeRoom(boxAround(centre, width, 11), NAME_SLOTS, taken, view);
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
