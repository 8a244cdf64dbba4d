// Joins the map, its switch and legend, and the panel.

const FIRST_VIEW = { paddingTopLeft: [28, 52], paddingBottomRight: [28, 26], maxZoom: 17, animate: false };
const CLOSE_VIEW = { paddingTopLeft: [50, 80], paddingBottomRight: [50, 50], maxZoom: 16.5, animate: false };
const ON_PAPER = { paddingTopLeft: [14, 14], paddingBottomRight: [14, 14] };
const CREDIT = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';

function all(selector) {
  return [...document.querySelectorAll(selector)];
}

class PlanView {
  constructor(map, plan) {
    Object.assign(this, { map, plan });
    this.state = { view: "after", chosen: -1, printing: false };
    this.tip = L.tooltip({ className: "tip", direction: "top", offset: [0, -12], opacity: 1 });
    this.frame(plan.bounds, FIRST_VIEW);
    this.sheet = new Sheet(map);
    this.fleet = new Fleet(map, plan.vehicles, {
      // Each click on a shared start takes the next vehicle that leaves it.
      onChoose: (rows) => this.choose(rows[(rows.indexOf(this.state.chosen) + 1) % rows.length]),
      onPoint: (lines, latlng) => this.showTip(lines, latlng),
    });
    this.addControls();
    this.listenToMap();
    this.listenToPage();
    this.setView("after");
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
    map.on("click", ({ latlng }) => this.choose(this.pointAt(latlng)?.row ?? -1));
  }

  listenToPage() {
    const onClick = (selector, act) =>
      all(selector).forEach((button) => button.addEventListener("click", () => act(button.dataset)));
    onClick("[data-view]", ({ view }) => this.setView(view));
    onClick("[data-vehicle]", ({ vehicle }) => this.visitVehicle(Number(vehicle)));
    onClick("[data-lat]", ({ lat, lon }) => this.visitPlace(L.latLng(lat, lon)));
    onClick("#show-left-out", () => this.visit(this.plan.leftOutBounds));
    for (const box of all(".toggles input")) {
      this.state[box.name] = box.checked;
      box.addEventListener("change", () => {
        this.state[box.name] = box.checked;
        if (box.checked && box.name !== "demand" && this.state.view === "before") this.setView("after");
        this.drawSoon();
      });
    }
    addEventListener("keydown", ({ key }) => key === "Escape" && this.choose(-1));
    for (const type of ["beforeprint", "afterprint"]) {
      addEventListener(type, () => {
        this.state.printing = document.body.classList.toggle("printing", type === "beforeprint");
        this.resize();
      });
    }
  }

  setView(view) {
    this.state.view = view;
    all("[data-view]").forEach((button) => button.setAttribute("aria-pressed", button.dataset.view === view));
    all("[data-for]").forEach((part) => (part.hidden = !part.dataset.for.includes(view)));
    this.fleet.place(view === "before");
    this.fleet.highlight(this.state.chosen);
    this.drawSoon();
  }

  choose(row) {
    if (row === this.state.chosen) return;
    this.state.chosen = row;
    for (const button of all("[data-vehicle]")) {
      const chosen = Number(button.dataset.vehicle) === row;
      button.setAttribute("aria-current", chosen);
      // On a phone the list is below the map, which must stay in sight.
      if (chosen && button.closest(".panel").offsetHeight) button.scrollIntoView({ block: "nearest" });
    }
    this.fleet.highlight(row);
    this.drawSoon();
  }

  visit(bounds, options = CLOSE_VIEW) {
    if (this.state.view === "before") this.setView("after");
    this.frame(bounds, options);
    this.map.getContainer().scrollIntoView({ block: "nearest" });
  }

  visitVehicle(row) {
    const { routes, areas, vehicles } = this.plan, vehicle = vehicles[row];
    const bounds = L.latLngBounds([vehicle.start.at, vehicle.end.at]);
    if (vehicle.number && routes.start[row + 1] > routes.start[row]) bounds.extend(cornersOf(routes, row));
    else areas.owner.forEach((owner, ring) => owner === row && bounds.extend(cornersOf(areas, ring)));
    this.choose(row);
    this.visit(bounds);
  }

  visitPlace(latlng) {
    this.choose(-1);
    this.visit(latlng.toBounds(2500));
    this.pointAt(latlng);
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

function show(map, content) {
  document.documentElement.lang = "en";
  supportFolium();
  return new PlanView(map, readPlan(content));
}
