// A map with a sheet, tooltips and controls: what map.html and the desk have in common.

const FIRST_VIEW = { paddingTopLeft: [28, 52], paddingBottomRight: [28, 26], maxZoom: 17, animate: false };
const CLOSE_VIEW = { paddingTopLeft: [50, 80], paddingBottomRight: [50, 50], maxZoom: 16.5, animate: false };
const ON_PAPER = { paddingTopLeft: [14, 14], paddingBottomRight: [14, 14] };
const CREDIT = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';

function all(selector) {
  return [...document.querySelectorAll(selector)];
}

// A subclass gives it `plan` and `fleet`, and says what a click does.
class MapView {
  constructor(map, plan) {
    Object.assign(this, { map, plan });
    this.state = { view: "after", chosen: -1, printing: false };
    this.tip = L.tooltip({ className: "tip", direction: "top", offset: [0, -12], opacity: 1 });
    this.frame(plan.bounds, FIRST_VIEW);
    this.sheet = new Sheet(map);
    this.addControls();
    this.listenToMap();
  }

  // A framed view is fitted again when the window or the paper changes the map's size.
  frame(bounds, options) {
    this.map.fitBounds(bounds, { ...options, ...(this.state.printing && ON_PAPER) });
    this.framed = [bounds, options];
  }

  resize() {
    const framed = this.framed;
    this.map.invalidateSize({ animate: false });
    if (framed) this.frame(...framed);
    this.draw();
  }

  addControls() {
    const { map, plan } = this;
    const whole = { text: "⤢", title: "Show everything" };
    const zoom = L.control.zoom({ position: "topright" }).addTo(map).getContainer();
    const button = Object.assign(L.DomUtil.create("a", "whole", zoom), whole, { href: "#", role: "button" });
    L.DomEvent.disableClickPropagation(button).on(button, "click", (event) => {
      event.preventDefault();
      this.frame(plan.bounds, FIRST_VIEW);
    });
    L.control.scale({ imperial: false }).addTo(map);
    map.attributionControl.setPrefix(false);
    if (plan.ofOsm) map.attributionControl.addAttribution(`Roads ${CREDIT}`);
    if (plan.tiles) L.tileLayer(plan.tiles.url, { ...plan.tiles.options, maxZoom: 20, opacity: 0.6 }).addTo(map);
  }

  listenToMap() {
    const { map } = this;
    map.on("moveend", () => this.drawSoon());
    map.on("dragstart zoomstart", () => (this.framed = null));
    map.on("resize", () => this.framed && this.frame(...this.framed));
    map.on("mouseout movestart", () => this.tip.remove());
    map.on("mousemove", ({ latlng, originalEvent }) => {
      if (!originalEvent.buttons && !originalEvent.target.closest(".vehicle")) this.pointAt(latlng);
    });
  }

  pointAt(latlng) {
    const { map } = this;
    const found = identify(this.plan, this.state, latlng, 1 / map.options.crs.scale(map.getZoom()));
    map.getContainer().classList.toggle("pointing", found?.row !== undefined);
    if (found) this.showTip(found.lines, latlng);
    else this.tip.remove();
    return found;
  }

  // The tooltip opens away from the nearest edge of the map.
  showTip(lines, latlng) {
    const { x, y } = this.map.latLngToContainerPoint(latlng), right = this.map.getSize().x - x;
    const [direction, offset] =
      x < 135 ? ["right", [12, 0]] : right < 135 ? ["left", [-12, 0]] : y < 150 ? ["bottom", [0, 16]] : ["top", [0, -12]];
    Object.assign(this.tip.options, { direction, offset });
    this.tip.setLatLng(latlng).setContent(tipContent(lines)).addTo(this.map);
  }

  drawSoon() {
    this.waiting ||= requestAnimationFrame(() => this.draw());
  }

  draw() {
    const { state, sheet, fleet } = this, container = this.map.getContainer();
    cancelAnimationFrame(this.waiting);
    this.waiting = 0;
    fleet.arrange(state.printing);
    // A map in a hidden tab or frame has no size yet.
    if (!container.clientWidth || !container.clientHeight) return;
    sheet.reset(state.printing ? 3 : devicePixelRatio);
    paint(sheet, this.plan, state, fleet);
    container.dataset.drawn = state.view;
  }
}
