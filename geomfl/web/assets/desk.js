// Joins the panes and the sidebar. The server holds every edit; the page only what is in hand.

class Desk {
  queue = new RequestQueue();
  panes = [];
  at = 0;
  chosen = null;
  tool = "move";
  colours = "after";

  constructor({ view, grounds, doing, mostBytes }) {
    Object.assign(this, { grounds, mostBytes });
    this.listen();
    listenForFiles(this);
    this.show(view);
    if (doing) this.queue.join(() => this.queue.outlast().then(async () => this.receive(await request(""))));
  }

  get scenario() {
    return this.view.scenarios[this.at];
  }

  async act(body) {
    let reply;
    refuse(null);
    await this.queue.join(async () => this.receive((reply = await request("", body))));
    return reply;
  }

  // After a refusal all is shown again as it was, which sends a dragged marker back.
  async receive({ view = structuredClone(this.view), refused }) {
    if (refused && refused !== "Cancelled.") refuse(refused);
    const grounds = {};
    for (const { ground: key } of view.scenarios.filter(({ ground }) => ground)) {
      grounds[key] ??= this.grounds[key] ?? (await request(`/ground?key=${key}`)).ground;
      if (!grounds[key]) return location.reload();
    }
    this.grounds = grounds;
    this.show(view, this.queue.waiting === 1);
  }

  show(view, isLast = true) {
    this.view = view;
    this.at = Math.min(this.at, view.scenarios.length - 1);
    const wanted = view.scenarios.filter(({ ground }) => ground), [first] = this.panes;
    const place = first && [first.map.getCenter(), first.map.getZoom(), first.framed, first.plan.bounds];
    for (const pane of this.panes.splice(wanted.length)) pane.remove();
    // The legend takes room from the map, so it comes first.
    showSidebar(this);
    wanted.forEach((scenario, at) => {
      if (this.panes[at]?.plan.key !== scenario.ground) this.addPane(at, this.grounds[scenario.ground], place);
      this.panes[at].show(view, scenario);
      if (isLast || !this.panes[at].fleet.pins) this.panes[at].placeVehicles();
    });
    this.refresh();
  }

  // On the same roads, a new pane looks where the old one did.
  addPane(at, ground, place) {
    this.panes[at]?.remove();
    const pane = (this.panes[at] = new Pane(this, at, ground));
    $("#panes").insertBefore(pane.box, this.panes[at + 1]?.box ?? null);
    const [centre, zoom, framed, bounds] = place ?? [];
    if (place && !framed && L.latLngBounds(bounds).intersects(ground.bounds)) {
      pane.map.setView(centre, zoom, { animate: false });
      pane.framed = null;
    }
  }

  refresh() {
    if (!this.view.scenarios.some(({ before }) => before)) this.colours = "after";
    showSidebar(this);
    for (const pane of this.panes) {
      const { at, title, state, fleet } = pane;
      state.chosen = at === this.at ? fleet.vehicles.findIndex(({ id }) => id === this.chosen) : -1;
      Object.assign(state, { view: this.colours, demand: $("#show-demand").checked });
      fleet.highlight(state.chosen);
      title.hidden = this.panes.length < 2;
      const mean = this.view.scenarios[at].after?.figures[0][3];
      fill(title,
        button(`${LETTERS[at]}${mean ? `: ${mean} ${this.view.unit}` : ""}`, () => this.choose(at, null), { ariaPressed: at === this.at, dataset: { key: "title" } }),
        button("Keep only this", () => this.act({ action: "keep", scenario: at }), { className: "link" }),
      );
      // The figures are on the screen before the streets are painted.
      requestAnimationFrame(() => setTimeout(() => this.panes.includes(pane) && pane.drawSoon()));
    }
  }

  follow(leader) {
    if (this.following) return;
    this.following = true;
    for (const pane of this.panes.filter((one) => one !== leader && !leader.framed)) {
      pane.map.setView(leader.map.getCenter(), leader.map.getZoom(), { animate: false });
      pane.framed = null;
    }
    this.following = false;
  }

  choose(at, id, { focus } = {}) {
    Object.assign(this, { at, chosen: id });
    this.refresh();
    if (focus) this.panes[at]?.fleet.symbolOf(id)?.focus({ preventScroll: true });
  }

  visit(id, places) {
    const pane = this.panes[this.at];
    if (pane && !pane.map.getBounds().pad(-0.05).contains(places)) {
      pane.map.fitBounds(places, { ...CLOSE_VIEW, maxZoom: pane.map.getZoom() });
      pane.framed = null;
      this.follow(pane);
    }
    this.choose(this.at, id, { focus: places.length === 1 });
  }

  move(at, id, lat, lon) {
    Object.assign(this, { at, chosen: id });
    return this.act({ action: "move", scenario: at, id, lat, lon });
  }

  async add(at, { lat, lng }) {
    if (!(await this.act({ action: "add", scenario: at, lat, lon: lng })).view) return;
    this.tool = "move";
    this.choose(at, this.scenario.vehicles.at(-1).id, { focus: true });
  }

  toggle(at, id, mark) {
    const vehicle = this.view.scenarios[at].vehicles.find((one) => one.id === id);
    return this.act({ action: "mark", scenario: at, id, [mark]: !vehicle[mark] });
  }

  keyOnVehicle(at, id, event) {
    const remove = () => this.act({ action: "remove", scenario: at, id });
    const choose = () => (this.choose(at, id), $("#chosen button").focus());
    const keys = { b: () => this.toggle(at, id, "busy"), p: () => this.toggle(at, id, "fixed"), delete: remove, backspace: remove, enter: choose, " ": choose };
    const act = !event.ctrlKey && !event.metaKey && keys[event.key.toLowerCase()];
    if (!act) return;
    L.DomEvent.stop(event);
    act();
  }

  // By default the latest plan, if there is one.
  download(wanted) {
    refuse(null);
    return this.queue.join(async () => {
      const plan = wanted ?? Boolean(this.scenario.proposal);
      const { file, refused } = await request("/download", { scenario: this.at, plan });
      if (!file) return refuse(refused === "Cancelled." ? null : refused);
      const link = el("a", { href: URL.createObjectURL(file), download: plan ? "plan.zip" : "evaluation.zip" });
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
    });
  }

  async actOn({ act: action, kind }) {
    const { view } = await this.act({ action, kind, scenario: this.at });
    if (view && action === "compare") this.choose(1, null);
    if (view && action === "plan") {
      this.tool = "move";
      this.choose(this.at, null);
      $(".panel").scrollTo(0, 0);
      $("#proposal h2")?.focus({ preventScroll: true });
    }
  }

  listen() {
    const on = (selector, type, act) => all(selector).forEach((one) => one.addEventListener(type, (event) => act(one, event)));
    const set = (changes) => (Object.assign(this, changes), this.refresh());
    on("[data-act]", "click", ({ dataset }) => this.actOn(dataset));
    on("[data-tool]", "click", ({ dataset: { tool } }, { detail }) => {
      set({ tool, chosen: null });
      if (!detail) this.panes[this.at].map.getContainer().focus();
    });
    on("[data-view]", "click", ({ dataset }) => set({ colours: dataset.view }));
    on("#show-demand", "change", () => this.refresh());
    on("#listing", "toggle", () => this.view && showLists(this));
    on("#download", "click", async () => {
      await this.download();
      $("#taking").open = true;
      $("#taking").scrollIntoView({ block: "nearest" });
    });
    on("#cancel", "click", () => request("/cancel", {}));
    on("#dismiss", "click", () => refuse(null));
    on("#options input", "input", (field) => (field.dataset.typing = "yes"));
    on("#options [name]", "change", (field) => {
      delete field.dataset.typing;
      const value = field.value === "" ? null : field.type === "number" ? field.valueAsNumber : field.value;
      this.act({ action: "set", scenario: this.at, option: field.name, value });
    });
    on("form", "submit", async ({ elements }, event) => {
      event.preventDefault();
      if (elements.city) return this.act({ action: "city", name: elements.city.value });
      await this.act({ action: "simulate", rate: elements.calls_an_hour.valueAsNumber, busy_min: elements.minutes_a_call.valueAsNumber });
      $("#simulation").scrollIntoView({ block: "nearest" });
    });
    addEventListener("pointerdown", ({ target }) => (pressed.element = target), true);
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => setTimeout(() => this.release()));
    addEventListener("keydown", (event) => {
      const key = event.key.toLowerCase(), isTyping = event.target.matches?.("input:not([type=checkbox]), dialog *");
      if (key === "escape") (refuse(null), set({ tool: "move", chosen: null }));
      if (isTyping || !(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key)) return;
      event.preventDefault();
      this.act({ action: key === "y" || event.shiftKey ? "redo" : "undo" });
    });
  }

  // Catches up on what was left alone while the pointer was down.
  release() {
    const { missed } = pressed, held = this.panes.filter(({ fleet }) => fleet.held);
    Object.assign(pressed, { element: null, missed: false });
    for (const pane of held) {
      pane.fleet.held = false;
      if (!this.queue.waiting) pane.placeVehicles();
      pane.fleet.highlight(pane.state.chosen);
    }
    if (missed) this.refresh();
  }
}

new Desk(JSON.parse($("#opening").textContent));
