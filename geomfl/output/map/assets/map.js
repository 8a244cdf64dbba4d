// Joins the map, its switch and legend, and the panel. The page calls `show`.
/* exported show */

/** @extends {MapView<Fleet>} */
class PlanView extends MapView {
  markedRow = -1;

  /** @param {L.Map} map @param {PackedPlan} packed */
  constructor(map, packed) {
    const fleet = new Fleet(map, packed.vehicles, packed.notation, {
      // Each click on a shared start takes the next vehicle that leaves it.
      onChoose: (rows) => this.choose(rows[(rows.indexOf(this.state.chosen) + 1) % rows.length]),
      onPoint: (lines, latlng) => this.showTip(lines, latlng),
    });
    super(map, readPlan(packed), fleet);
    this.leftOutBounds = packed.leftOutBounds;
    this.marks = new Marks(map, packed.marks, {
      // Each click on a shared mark takes the next choice that has it.
      onChoose: (mark) => {
        const next = mark.rows[(mark.rows.indexOf(this.markedRow) + 1) % mark.rows.length];
        this.chooseRow(tableOf(mark), next);
      },
      onPoint: (lines, latlng) => this.showTip(lines, latlng),
    });
    map.on("click", ({ latlng }) => this.choose(this.pointAt(latlng)?.row ?? -1));
    this.listenToPage();
    this.setColouring("after");
  }

  listenToPage() {
    on("[data-view]", "click", ({ dataset }) => this.setColouring(dataset.view));
    on("[data-vehicle]", "click", ({ dataset }) => this.visitVehicle(Number(dataset.vehicle)));
    on("[data-lat]", "click", ({ dataset }) =>
      this.visitPlace(L.latLng(Number(dataset.lat), Number(dataset.lon))),
    );
    on("[data-choice]", "click", ({ dataset }) => this.visitChoice(Number(dataset.choice)));
    on("[data-loser]", "click", ({ dataset }) => this.visitLoser(Number(dataset.loser)));
    on("[data-zone]", "click", ({ dataset }) => this.visitZone(Number(dataset.zone)));
    on("#show-left-out", "click", () => this.visit(this.leftOutBounds));
    for (const box of all(".toggles input")) this.state[box.name] = box.checked;
    on(".toggles input", "change", (box) => {
      this.state[box.name] = box.checked;
      if (box.checked && (box.name === "areas" || box.name === "routes")) this.leaveBefore();
      this.drawSoon();
    });
    addEventListener("keydown", ({ key }) => key === "Escape" && this.choose(-1));
    for (const type of ["beforeprint", "afterprint"]) {
      addEventListener(type, () => {
        this.state.printing = type === "beforeprint";
        this.resize();
      });
    }
  }

  /** @param {Colouring} colouring */
  setColouring(colouring) {
    this.state.colouring = colouring;
    for (const button of all("[data-view]")) {
      button.setAttribute("aria-pressed", String(button.dataset.view === colouring));
    }
    for (const part of all("[data-for]")) part.hidden = !part.dataset.for.includes(colouring);
    this.fleet.place(colouring === "before");
    this.fleet.highlight(this.state.chosen);
    this.drawSoon();
  }

  // Routes and service areas are drawn only after the moves.
  leaveBefore() {
    if (this.state.colouring === "before") this.setColouring("after");
  }

  /** @param {number} row */
  choose(row) {
    this.chooseRow("choice", -1);
    if (row === this.state.chosen) return;
    this.state.chosen = row;
    for (const button of all("[data-vehicle]")) {
      const isChosen = Number(button.dataset.vehicle) === row;
      button.setAttribute("aria-current", String(isChosen));
      // On a phone the list is below the map, which must stay in sight.
      if (isChosen && $(".panel").offsetHeight) button.scrollIntoView({ block: "nearest" });
    }
    this.fleet.highlight(row);
    this.drawSoon();
  }

  // Marks one row of the panel's other tables, and gives the places of its marks.
  /** @param {MarkTable} table @param {number} row */
  chooseRow(table, row) {
    this.markedRow = row;
    this.state.zone = table === "zone" ? row : -1;
    for (const one of all("[data-choice], [data-loser], [data-zone]")) {
      one.setAttribute("aria-current", String(one.dataset[table] === String(row)));
    }
    this.drawSoon();
    return this.marks.highlight(table, row);
  }

  // The whole map stays in view, so that one choice can be compared with the next.
  /** @param {number} row */
  visitChoice(row) {
    this.choose(-1);
    this.setColouring("after");
    this.chooseRow("choice", row);
    this.visit(this.plan.bounds, FIRST_VIEW);
  }

  /** @param {number} row */
  visitLoser(row) {
    this.choose(-1);
    this.setColouring("change");
    for (const at of this.chooseRow("loser", row)) this.visit(L.latLng(at).toBounds(4000));
  }

  /** @param {number} row */
  visitZone(row) {
    const { zones } = this.plan;
    const bounds = L.latLngBounds([]);
    zones?.owner.forEach((owner, ring) => owner === row && bounds.extend(cornersOf(zones, ring)));
    this.choose(-1);
    this.chooseRow("zone", row);
    if (bounds.isValid()) this.visit(bounds);
  }

  /** @override */
  paintOver() {
    const { zones, colouring } = this.state;
    this.marks.arrange(
      this.sheet,
      this.fleet,
      zones ? this.plan.zones : null,
      colouring === "change",
    );
  }

  /** @param {L.LatLngBoundsExpression} bounds */
  visit(bounds, options = CLOSE_VIEW) {
    this.leaveBefore();
    this.frame(bounds, options);
    this.map.getContainer().scrollIntoView({ block: "nearest" });
  }

  // Shows a vehicle's route if it has one, or else its service area.
  /** @param {number} row */
  visitVehicle(row) {
    const { routes, areas, vehicles } = this.plan;
    const vehicle = vehicles[row];
    const bounds = L.latLngBounds([vehicle.start.at, vehicle.end.at]);
    const hasRoute = vehicle.number && routes.start[row + 1] > routes.start[row];
    if (hasRoute) bounds.extend(cornersOf(routes, row));
    else
      areas.owner.forEach((owner, ring) => owner === row && bounds.extend(cornersOf(areas, ring)));
    this.choose(row);
    this.visit(bounds);
  }

  /** @param {L.LatLng} latlng */
  visitPlace(latlng) {
    this.choose(-1);
    this.visit(latlng.toBounds(2500));
    this.pointAt(latlng);
  }
}

/** @type {(map: L.Map, packed: PackedPlan) => PlanView} */
function show(map, packed) {
  document.documentElement.lang = "en";
  supportFolium();
  return new PlanView(map, packed);
}
