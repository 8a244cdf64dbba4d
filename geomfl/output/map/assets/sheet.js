// The sheet is one canvas under the markers. Leaflet's own layers are too slow for 100,000 streets.
/* exported worldPixels, Sheet */

// The share of the map's size by which the sheet reaches beyond each edge.
const OVERHANG = 0.15;
// Browsers stroke many short paths much faster than one long path.
const SHAPES_PER_PATH = 200;
const EQUATOR_M = 40075017;

// The width of the whole world at the map's zoom.
/** @type {(map: L.Map) => number} */
function worldPixels(map) {
  return L.CRS.EPSG3857.scale(map.getZoom());
}

class Sheet {
  // `reset` fits these four to the view. `origin` is in pixels, and `box` in Web Mercator.
  scale = 1;
  metresPerPixel = 1;
  origin = L.point(0, 0);
  box = { left: 0, top: 0, right: 0, bottom: 0 };

  /** @param {L.Map} map */
  constructor(map) {
    this.map = map;
    this.canvas = document.createElement("canvas");
    this.pen = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d"));
    map.createPane("sheet").style.zIndex = "250";
    // Leaflet's types ask for an SVG element, but the overlay takes any element.
    const element = /** @type {SVGElement} */ (/** @type {Element} */ (this.canvas));
    this.overlay = L.svgOverlay(element, map.getBounds(), { pane: "sheet" }).addTo(map);
  }

  // Empties the canvas and lays it over the present view.
  /** @param {number} wantedDensity */
  reset(wantedDensity) {
    const { map, canvas, pen } = this;
    const view = map.getPixelBounds();
    const extra = map.getSize().multiplyBy(OVERHANG).round();
    const from = view.getTopLeft().subtract(extra);
    const to = view.getBottomRight().add(extra);
    const size = to.subtract(from);
    const scale = worldPixels(map);
    this.scale = scale;
    this.origin = from;
    this.box = {
      left: from.x / scale,
      top: from.y / scale,
      right: to.x / scale,
      bottom: to.y / scale,
    };
    this.metresPerPixel = (EQUATOR_M * Math.cos((map.getCenter().lat * Math.PI) / 180)) / scale;
    this.overlay.setBounds(L.latLngBounds(map.unproject(from), map.unproject(to)));
    // Phones refuse a canvas of more than 16 million pixels.
    const density = Math.min(wantedDensity, Math.sqrt(16e6 / (size.x * size.y)));
    canvas.width = size.x * density;
    canvas.height = size.y * density;
    pen.scale(canvas.width / size.x, canvas.height / size.y);
    pen.lineCap = pen.lineJoin = "round";
  }

  /** @param {Lines} lines */
  linesInView(lines) {
    const found = [];
    for (let line = 0; line < lines.length; line++) {
      if (touches(lines, line, this.box)) found.push(line);
    }
    return found;
  }

  /** @param {Points} points */
  pointsInView({ x, y, length }) {
    const { left, top, right, bottom } = this.box;
    const found = [];
    for (let at = 0; at < length; at++) {
      if (x[at] >= left && x[at] <= right && y[at] >= top && y[at] <= bottom) found.push(at);
    }
    return found;
  }

  /** @param {Points} points @param {number} at @returns {Pair} */
  pixel({ x, y }, at) {
    return [x[at] * this.scale - this.origin.x, y[at] * this.scale - this.origin.y];
  }

  // Adds a line to the pen's path, without the points that are too close together to be seen.
  /** @param {Lines} lines @param {number} line */
  trace({ x, y, start }, line) {
    const { pen, scale, origin } = this;
    const last = start[line + 1] - 1;
    let lastX = x[start[line]] * scale - origin.x;
    let lastY = y[start[line]] * scale - origin.y;
    pen.moveTo(lastX, lastY);
    for (let at = start[line] + 1; at <= last; at++) {
      const nextX = x[at] * scale - origin.x;
      const nextY = y[at] * scale - origin.y;
      if (at < last && Math.abs(nextX - lastX) + Math.abs(nextY - lastY) < 1.5) continue;
      pen.lineTo(nextX, nextY);
      lastX = nextX;
      lastY = nextY;
    }
  }

  /**
   * @template Shape
   * @param {Shape[]} shapes @param {(shape: Shape) => void} trace
   * @param {string} colour @param {number} width
   */
  stroke(shapes, trace, colour, width) {
    const { pen } = this;
    pen.strokeStyle = colour;
    // Browsers draw a line of one pixel several times faster than one that is a little wider.
    const pixels = width * pen.getTransform().a;
    pen.lineWidth = pixels > 1 && pixels < 1.25 ? (0.99 * width) / pixels : width;
    for (let first = 0; first < shapes.length; first += SHAPES_PER_PATH) {
      pen.beginPath();
      shapes.slice(first, first + SHAPES_PER_PATH).forEach((shape) => trace(shape));
      pen.stroke();
    }
  }

  /** @param {Lines} lines @param {number[]} chosen @param {string} colour @param {number} width */
  strokeLines(lines, chosen, colour, width) {
    this.stroke(chosen, (line) => this.trace(lines, line), colour, width);
  }

  /** @param {Rings} rings @param {number[]} chosen @param {string} colour */
  fillRings(rings, chosen, colour) {
    this.pen.fillStyle = colour;
    this.pen.beginPath();
    chosen.forEach((ring) => this.trace(rings, ring));
    this.pen.fill("evenodd");
  }
}
