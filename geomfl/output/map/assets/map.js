// Joins the map, its switch and legend, and the panel.

class PlanView extends MapView {
  constructor(map, plan) {
    super(map, plan);
    this.fleet = new Fleet(map, plan.vehicles, {
      // Each click on a shared start takes the next vehicle that leaves it.
      onChoose: (rows) => this.choose(rows[(rows.indexOf(this.state.chosen) + 1) % rows.length]),
      onPoint: (lines, latlng) => this.showTip(lines, latlng),
    });
    map.on("click", ({ latlng }) => this.choose(this.pointAt(latlng)?.row ?? -1));
    this.listenToPage();
    this.setView("after");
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
}

function show(map, content) {
  document.documentElement.lang = "en";
  supportFolium();
  return new PlanView(map, readPlan(content));
}
