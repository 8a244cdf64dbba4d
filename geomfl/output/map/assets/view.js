// What map.html and the desk have in common: a map with a sheet, tooltips and controls.
/* exported FIRST_VIEW, CLOSE_VIEW, $, all, on, MapView */

/** @type {L.FitBoundsOptions} */
const FIRST_VIEW = {
  paddingTopLeft: [28, 52],
  paddingBottomRight: [28, 26],
  maxZoom: 17,
  animate: false,
};
/** @type {L.FitBoundsOptions} */
const CLOSE_VIEW = {
  paddingTopLeft: [50, 80],
  paddingBottomRight: [50, 50],
  maxZoom: 16.5,
  animate: false,
};
/** @type {L.FitBoundsOptions} */
const ON_PAPER = { paddingTopLeft: [14, 14], paddingBottomRight: [14, 14] };
// Chromium prints a canvas at a scale in 64ths. At 3, the streets shrink away from the markers.
const PAPER_DENSITY = 2;
const CREDIT = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';

/** @type {<S extends Selector>(selector: S) => Elements[S]} */
const $ = (selector) => document.querySelector(selector);

/** @type {<S extends Selector>(selector: S) => Elements[S][]} */
function all(selector) {
  return [...document.querySelectorAll(selector)];
}

// Listens on every element that the selector finds. `act` is given the element and the event.
/** @type {Listen} */
function on(selector, type, act) {
  for (const one of all(selector)) {
    /** @type {HTMLElement} */
    const element = one;
    element.addEventListener(type, (event) => act(one, event));
  }
}

// A tooltip opens away from the nearest edge of the map.
/** @type {(at: L.Point, mapWidth: number, lines: Tip) => L.TooltipOptions} */
function tipPlacement({ x, y }, mapWidth, lines) {
  const height = lines.reduce((sum, line) => sum + 18 * Math.ceil(line.length / 36), 30);
  if (x < 135) return { direction: "right", offset: [12, 0] };
  if (mapWidth - x < 135) return { direction: "left", offset: [-12, 0] };
  if (y < Math.max(150, height)) return { direction: "bottom", offset: [0, 16] };
  return { direction: "top", offset: [0, -12] };
}

// A subclass says what a click does.
/** @template {Fleet} OwnFleet */
class MapView {
  /** @type {MapState} */
  state = {
    colouring: "after",
    chosen: -1,
    printing: false,
    demand: false,
    areas: false,
    routes: false,
    zones: false,
    zone: -1,
  };
  /** @type {Framing | null} What the map is fitted to, until the user pans or zooms. */
  framed = null;
  pendingFrame = 0;
  tip = L.tooltip({ className: "tip", direction: "top", offset: [0, -12], opacity: 1 });

  /** @param {L.Map} map @param {Plan} plan @param {OwnFleet} fleet */
  constructor(map, plan, fleet) {
    this.map = map;
    this.plan = plan;
    this.fleet = fleet;
    this.frame(plan.bounds, FIRST_VIEW);
    this.sheet = new Sheet(map);
    this.addControls();
    this.listenToMap();
  }

  // A framed view is fitted again when the window or the paper changes the map's size.
  /** @param {L.LatLngBoundsExpression} bounds @param {L.FitBoundsOptions} options */
  frame(bounds, options) {
    this.map.fitBounds(bounds, this.state.printing ? { ...options, ...ON_PAPER } : options);
    this.framed = [bounds, options];
  }

  /** @param {L.LatLng} centre @param {number} zoom */
  lookAt(centre, zoom) {
    this.map.setView(centre, zoom, { animate: false });
    this.framed = null;
  }

  resize() {
    const { framed } = this;
    this.map.invalidateSize({ animate: false });
    if (framed) this.frame(...framed);
    this.draw();
  }

  addControls() {
    const { map, plan } = this;
    const zoom = L.control.zoom({ position: "topright" }).addTo(map).getContainer();
    const button = L.DomUtil.create("a", "whole", zoom);
    button.text = "⤢";
    button.title = "Show everything";
    button.href = "#";
    button.role = "button";
    L.DomEvent.disableClickPropagation(button).on(button, "click", (event) => {
      event.preventDefault();
      this.frame(plan.bounds, FIRST_VIEW);
    });
    const imperial = plan.notation.lengthUnit === "mi";
    L.control.scale({ imperial, metric: !imperial }).addTo(map);
    map.attributionControl.setPrefix(false);
    if (plan.ofOsm) map.attributionControl.addAttribution(`Roads ${CREDIT}`);
    if (plan.tiles) {
      L.tileLayer(plan.tiles.url, { ...plan.tiles.options, maxZoom: 20, opacity: 0.6 }).addTo(map);
    }
  }

  listenToMap() {
    const { map } = this;
    map.on("moveend", () => this.drawSoon());
    map.on("dragstart zoomstart", () => (this.framed = null));
    map.on("resize", () => this.framed && this.frame(...this.framed));
    map.on("mouseout movestart", () => this.tip.remove());
    map.on("mousemove", ({ latlng, originalEvent: { buttons, target } }) => {
      const isOnVehicle = target instanceof Element && target.closest(".vehicle, .mark");
      if (!buttons && !isOnVehicle) this.pointAt(latlng);
    });
  }

  // Shows the tooltip of whatever is at a place, and returns what it found.
  /** @param {L.LatLng} latlng */
  pointAt(latlng) {
    const { map } = this;
    const found = identify(this.plan, this.state, latlng, 1 / worldPixels(map));
    map.getContainer().classList.toggle("pointing", found?.row !== undefined);
    if (found) this.showTip(found.lines, latlng);
    else this.tip.remove();
    return found;
  }

  /** @param {Tip} lines @param {L.LatLng} latlng */
  showTip(lines, latlng) {
    const { map, tip } = this;
    Object.assign(
      tip.options,
      tipPlacement(map.latLngToContainerPoint(latlng), map.getSize().x, lines),
    );
    tip.setLatLng(latlng).setContent(tipContent(lines)).addTo(map);
  }

  drawSoon() {
    this.pendingFrame ||= requestAnimationFrame(() => this.draw());
  }

  draw() {
    const { state, sheet, fleet } = this;
    const container = this.map.getContainer();
    cancelAnimationFrame(this.pendingFrame);
    this.pendingFrame = 0;
    fleet.arrange(state.printing);
    // A map in a hidden tab or frame has no size yet.
    if (!container.clientWidth || !container.clientHeight) return;
    sheet.reset(state.printing ? PAPER_DENSITY : devicePixelRatio);
    paint(sheet, this.plan, state, fleet);
    this.paintOver();
    container.dataset.drawn = state.colouring;
  }

  // A subclass may paint more.
  paintOver() {}
}
