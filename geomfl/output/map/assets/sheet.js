// One canvas under the markers. Leaflet's own layers cost too much for each of 100,000 streets.

const OVERHANG = 0.15;
// Browsers stroke many short paths much faster than one long path.
const SHAPES_PER_PATH = 200;

class Sheet {
  constructor(map) {
    this.map = map;
    this.canvas = document.createElement("canvas");
    this.pen = this.canvas.getContext("2d");
    map.createPane("sheet").style.zIndex = 250;
    this.overlay = L.svgOverlay(this.canvas, map.getBounds(), { pane: "sheet" }).addTo(map);
  }

  // Empties the canvas and lays it over the present view.
  reset(density) {
    const { map, canvas, pen } = this;
    const view = map.getPixelBounds(), extra = map.getSize().multiplyBy(OVERHANG).round();
    const from = view.min.subtract(extra), to = view.max.add(extra), size = to.subtract(from);
    this.scale = map.options.crs.scale(map.getZoom());
    this.from = from;
    this.box = [from.x, from.y, to.x, to.y].map((pixels) => pixels / this.scale);
    this.metresPerPixel = (40075017 * Math.cos((map.getCenter().lat * Math.PI) / 180)) / this.scale;
    this.overlay.setBounds(L.latLngBounds(map.unproject(from), map.unproject(to)));
    // Phones refuse a canvas of more than 16 million pixels.
    density = Math.min(density, Math.sqrt(16e6 / (size.x * size.y)));
    canvas.width = size.x * density;
    canvas.height = size.y * density;
    pen.scale(canvas.width / size.x, canvas.height / size.y);
    pen.lineCap = pen.lineJoin = "round";
  }

  linesInView(lines) {
    const [left, top, right, bottom] = this.box, found = [];
    for (let line = 0; line < lines.length; line++) {
      if (touches(lines, line, left, top, right, bottom)) found.push(line);
    }
    return found;
  }

  pointsInView({ x, y, length }) {
    const [left, top, right, bottom] = this.box, found = [];
    for (let at = 0; at < length; at++) {
      if (x[at] >= left && x[at] <= right && y[at] >= top && y[at] <= bottom) found.push(at);
    }
    return found;
  }

  pixel({ x, y }, at) {
    return [x[at] * this.scale - this.from.x, y[at] * this.scale - this.from.y];
  }

  trace({ x, y, start }, line) {
    const { pen, scale, from } = this, last = start[line + 1] - 1;
    let lastX = x[start[line]] * scale - from.x, lastY = y[start[line]] * scale - from.y;
    pen.moveTo(lastX, lastY);
    for (let at = start[line] + 1; at <= last; at++) {
      const nextX = x[at] * scale - from.x, nextY = y[at] * scale - from.y;
      if (at < last && Math.abs(nextX - lastX) + Math.abs(nextY - lastY) < 1.5) continue;
      pen.lineTo((lastX = nextX), (lastY = nextY));
    }
  }

  stroke(chosen, trace, colour, width) {
    const { pen } = this;
    pen.strokeStyle = colour;
    pen.lineWidth = width;
    for (let first = 0; first < chosen.length; first += SHAPES_PER_PATH) {
      pen.beginPath();
      chosen.slice(first, first + SHAPES_PER_PATH).forEach((shape) => trace(shape));
      pen.stroke();
    }
  }

  strokeLines(lines, chosen, colour, width) {
    this.stroke(chosen, (line) => this.trace(lines, line), colour, width);
  }

  fillRings(rings, chosen, colour) {
    this.pen.fillStyle = colour;
    this.pen.beginPath();
    chosen.forEach((ring) => this.trace(rings, ring));
    this.pen.fill("evenodd");
  }
}
