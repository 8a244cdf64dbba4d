// Joins the panes and the sidebar. The server holds every edit; the page holds only what is chosen.
/* exported Desk */

// These are still sent if an action ahead of them in the queue has failed. Any other, such as a
// plan or a download, is held back: it would lack an edit that the user believes to be made.
const PLAIN_EDITS = "move mark kind add remove rename close reopen set tick open".split(" ");
// These are still sent if an action ahead of them has replaced the fleet or closed a scenario.
const OF_THE_DESK = ["undo", "redo", "open"];
const OUTDATED =
  "That was not done, because the desk had changed in the meantime. " +
  "This tab is now up to date, so look again first.";
const CLOSED =
  "This page is out of date: its desk has been closed. " +
  "Start geomfl serve again, and open its new address.";
const HELD_BACK = " What you asked for next was not done either.";

class Desk {
  queue = new RequestQueue(() => this.catchUp());
  // Each request notes these counts when the user makes it. `send` compares them when its turn comes.
  /** @type {Seen} */
  seen = { foreign: 0, replaced: 0, failed: 0 };
  // The serial number of the latest view that the server has announced.
  announced = 0;
  /** @type {Pane[]} */
  panes = [];
  // The index of the scenario that is being edited.
  current = 0;
  /** @type {string | null} */
  chosenId = null;
  /** @type {Tool} */
  tool = "move";
  /** @type {Colouring} */
  colouring = "after";
  isFollowing = false;

  /** @param {Opening} opening */
  constructor({ view, baseMaps, doing, mostBytes }) {
    this.view = view;
    this.baseMaps = baseMaps;
    this.mostBytes = mostBytes;
    this.listenToControls();
    this.listenToWindow();
    listenForFiles(this);
    listenToOptions(this);
    listenToStudies(this);
    listenToProjects(this);
    this.show(view);
    this.hear({ doing });
    listenForNews((news) => this.hear(news));
  }

  get scenario() {
    return this.view.scenarios[this.current];
  }

  // The reply has a `view` if the action was done. A `quiet` refusal is left to the caller to show.
  /** @param {Action} action @returns {Promise<Reply>} */
  async act(action, { quiet = false, seen = this.seen } = {}) {
    if (!(await fieldsAreSettled(this, action.action))) return {};
    const reply = await this.send(action.action, seen, quiet, (revision) =>
      request("", { ...action, revision }),
    );
    if (!reply.question) return reply;
    const again = await withAnswer(action, reply.question);
    if (!again) return { declined: true };
    return this.act(again, { quiet, seen: { ...this.seen, foreign: seen.foreign } });
  }

  // Asks for a file and saves it. Gives whether one came.
  /** @param {keyof Downloads} name @param {{plan?: boolean}} [fields] */
  async download(name, fields) {
    const { seen, current: scenario } = this;
    if (!(await fieldsAreSettled(this, "download"))) return false;
    const { file } = await this.send("download", seen, false, (revision) =>
      request("/download", { name, scenario, revision, ...fields }),
    );
    if (file) saveFile(file);
    return Boolean(file);
  }

  // Queues a request. It names the revision that the user saw, or that their own edits have led to.
  /** @param {string} name @param {Seen} seen @param {boolean} quiet @param {Asking} post */
  async send(name, seen, quiet, post) {
    /** @type {Reply} */
    let reply = {};
    showRefusal(null);
    await this.queue.enqueue(async () => {
      const { foreign, replaced, failed } = this.seen;
      const isAstray = seen.replaced !== replaced && !OF_THE_DESK.includes(name);
      if (seen.foreign !== foreign || isAstray) {
        reply = { refused: OUTDATED, current: structuredClone(this.view) };
      } else if (seen.failed === failed || PLAIN_EDITS.includes(name)) {
        reply = await post(this.view.revision);
      } else {
        const reason = $("#reason").textContent.replace(HELD_BACK, "");
        reply = { refused: (reason || "An action was not done.") + HELD_BACK };
      }
      const { view, current, file, refused } = reply;
      if (!view && !file) this.count("failed");
      if (refused && refused !== CANCELLED && !quiet) showRefusal(refused);
      await this.receive(view ?? current, Boolean(view));
    });
    return reply;
  }

  /** @param {keyof Seen} event */
  count(event) {
    this.seen = { ...this.seen, [event]: this.seen[event] + 1 };
  }

  /** @param {News} news */
  hear({ serial = 0, doing = null, isGone = false }) {
    this.announced = Math.max(this.announced, serial);
    this.queue.doing = doing;
    this.catchUp();
    this.queue.showProgress();
    $("#gone").hidden = !isGone;
    $("#gone").textContent = isGone ? CLOSED : "";
    document.body.classList.toggle("gone", isGone);
  }

  // Whether a button or a marker is held down. Another tab's change waits until it is let go.
  get isInHand() {
    return Boolean(pressed.node) || this.panes.some(({ fleet }) => fleet.isHeld);
  }

  catchUp() {
    if (this.announced <= this.view.serial || this.queue.waiting || this.isInHand) return;
    this.queue.enqueue(async () => {
      const { view } = await request("");
      if (!view) this.announced = 0;
      else if (!this.isInHand) await this.receive(view, false);
    });
  }

  // With no view all is shown again as it was, which sends a dragged marker back.
  /** @param {DeskView | undefined} view @param {boolean} isOwn Whether this tab's action made it. */
  async receive(view, isOwn) {
    if (!view || view.serial < this.view.serial) view = structuredClone(this.view);
    /** @type {Record<string, BaseMap>} */
    const baseMaps = {};
    for (const key of baseMapKeys(view)) {
      const baseMap =
        baseMaps[key] ?? this.baseMaps[key] ?? (await request(`/base-map?key=${key}`)).baseMap;
      // The desk has moved on already, or is gone. Its news will say which.
      if (!baseMap) return;
      baseMaps[key] = baseMap;
    }
    this.baseMaps = baseMaps;
    if (view.revision !== this.view.revision) {
      if (!isOwn) this.count("foreign");
      else if (replaces(view, this.view)) this.count("replaced");
    }
    this.show(view, this.queue.waiting === 1);
  }

  // The markers are placed only for the last reply, or they would jump back while others wait.
  /** @param {DeskView} view */
  show(view, isLastReply = true) {
    this.view = view;
    document.body.dataset.revision = String(view.revision);
    this.current = Math.min(this.current, view.scenarios.length - 1);
    if (!view.scenarios.some(({ before }) => before)) this.colouring = "after";
    const keys = baseMapKeys(view);
    const viewpoint = this.userViewpoint();
    for (const pane of this.panes.splice(keys.length)) pane.remove();
    // The legend takes room from the map, so it comes first.
    showSidebar(this);
    keys.forEach((key, index) => {
      const old = this.panes[index];
      if (old?.baseMap.key !== key || old.plan.notation.lengthUnit !== view.notation.lengthUnit)
        this.addPane(index, this.baseMaps[key], viewpoint);
      const pane = this.panes[index];
      pane.show(view, view.scenarios[index]);
      if (isLastReply || !pane.fleet.isPlaced) pane.placeVehicles();
    });
    this.refreshPanes();
  }

  // Gives where the first pane looks, if the user has panned or zoomed it.
  /** @returns {Viewpoint | null} */
  userViewpoint() {
    const pane = this.panes.at(0);
    if (!pane || pane.framed) return null;
    return { centre: pane.map.getCenter(), zoom: pane.map.getZoom(), bounds: pane.bounds };
  }

  // On the same roads, a new pane looks where the old one did.
  /** @param {number} index @param {BaseMap} baseMap @param {Viewpoint | null} viewpoint */
  addPane(index, baseMap, viewpoint) {
    this.panes[index]?.remove();
    const pane = new Pane(this, index, baseMap);
    this.panes[index] = pane;
    $("#panes").insertBefore(pane.box, this.panes[index + 1]?.box ?? null);
    if (viewpoint?.bounds.intersects(baseMap.bounds)) pane.lookAt(viewpoint.centre, viewpoint.zoom);
  }

  // Shows the same view again, after a change in what is chosen.
  refresh() {
    showSidebar(this);
    this.refreshPanes();
  }

  refreshPanes() {
    for (const pane of this.panes) {
      const { index, state, fleet } = pane;
      const row = fleet.vehicles.findIndex(({ id }) => id === this.chosenId);
      state.chosen = index === this.current ? row : -1;
      state.colouring = this.colouring;
      state.demand = $("#show-demand").checked;
      fleet.highlight(state.chosen);
      showPaneTitle(this, pane);
      // The figures are on the screen before the streets are painted.
      requestAnimationFrame(() => setTimeout(() => this.panes.includes(pane) && pane.drawSoon()));
    }
  }

  // Makes the other pane look where the user has moved this one.
  /** @param {Pane} leader */
  follow(leader) {
    if (this.isFollowing || leader.framed) return;
    this.isFollowing = true;
    for (const pane of this.panes) {
      if (pane !== leader) pane.lookAt(leader.map.getCenter(), leader.map.getZoom());
    }
    this.isFollowing = false;
  }

  /** @param {number} scenario @param {string | null} id */
  choose(scenario, id, { focus = false } = {}) {
    this.current = scenario;
    this.chosenId = id;
    this.refresh();
    if (focus) this.panes[scenario]?.fleet.symbolOf(id)?.focus({ preventScroll: true });
  }

  /** @param {Tool} tool */
  pickTool(tool) {
    this.tool = tool;
    this.choose(this.current, null);
  }

  // Chooses a vehicle, and brings these places of it into view.
  /** @param {string} id @param {LatLon[]} places */
  visit(id, places) {
    const pane = this.panes.at(this.current);
    if (pane && !pane.map.getBounds().pad(-0.05).contains(places)) {
      pane.map.fitBounds(places, { ...CLOSE_VIEW, maxZoom: pane.map.getZoom() });
      pane.framed = null;
      this.follow(pane);
    }
    this.choose(this.current, id, { focus: places.length === 1 });
  }

  /** @param {number} scenario @param {string} id @param {L.LatLng} to */
  move(scenario, id, { lat, lng }) {
    this.current = scenario;
    this.chosenId = id;
    this.act({ action: "move", scenario, id, lat, lon: lng });
  }

  /** @param {number} scenario @param {L.LatLng} latlng */
  async add(scenario, { lat, lng }) {
    const { view } = await this.act({ action: "add", scenario, lat, lon: lng });
    if (!view) return;
    this.tool = "move";
    this.choose(scenario, this.scenario.vehicles.at(-1)?.id ?? null, { focus: true });
  }

  /** @param {number} scenario @param {string} id @param {"busy" | "fixed"} mark */
  toggle(scenario, id, mark) {
    const vehicle = this.view.scenarios[scenario].vehicles.find((one) => one.id === id);
    if (vehicle) this.act({ action: "mark", scenario, id, [mark]: !vehicle[mark] });
  }

  /** @param {number} scenario @param {string} id @param {KeyboardEvent} event */
  keyOnVehicle(scenario, id, event) {
    const remove = () => this.act({ action: "remove", scenario, id });
    const choose = () => {
      this.choose(scenario, id);
      $("#chosen").querySelector("button")?.focus();
    };
    /** @type {Partial<Record<string, () => void>>} */
    const keys = {
      b: () => this.toggle(scenario, id, "busy"),
      p: () => this.toggle(scenario, id, "fixed"),
      delete: remove,
      backspace: remove,
      enter: choose,
      " ": choose,
    };
    const act = keys[event.key.toLowerCase()];
    if (!act || event.ctrlKey || event.metaKey) return;
    L.DomEvent.stop(event);
    act();
  }

  /** @param {ButtonAction} action @param {string} [stationType] */
  async actOnButton(action, stationType) {
    const { view } = await this.act({ action, kind: stationType, scenario: this.current });
    if (view && action === "compare") this.choose(1, null);
    if (view && action === "plan") turnToPlan(this);
  }

  listenToControls() {
    on("[data-act]", "click", ({ dataset }) => this.actOnButton(dataset.act, dataset.kind));
    on("[data-tool]", "click", ({ dataset }, { detail: mouseClicks }) => {
      this.pickTool(dataset.tool);
      if (!mouseClicks) this.panes[this.current].map.getContainer().focus();
    });
    on("[data-view]", "click", ({ dataset }) => {
      this.colouring = dataset.view;
      this.refresh();
    });
    on("#show-demand", "change", () => this.refresh());
    on("#listing", "toggle", () => showLists(this));
    on("#download", "click", async () => {
      if (!(await this.download("shown"))) return;
      $("#taking").open = true;
      $("#taking").scrollIntoView({ block: "nearest" });
    });
    on("#cancel", "click", cancelWork);
    on("#dismiss", "click", () => showRefusal(null));
  }

  listenToWindow() {
    addEventListener(
      "pointerdown",
      ({ target }) => (pressed.node = target instanceof Node ? target : null),
      true,
    );
    for (const type of ["pointerup", "pointercancel"]) {
      addEventListener(type, () => setTimeout(() => this.release()));
    }
    addEventListener("keydown", (event) => {
      const { target } = event;
      const key = event.key.toLowerCase();
      if (key === "escape") {
        showRefusal(null);
        this.pickTool("move");
      }
      const isTyping =
        target instanceof Element && target.matches("input:not([type=checkbox]), dialog *");
      if (isTyping || !(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key)) return;
      event.preventDefault();
      this.act({ action: key === "y" || event.shiftKey ? "redo" : "undo" });
    });
  }

  // Catches up on what was left alone while the pointer was down.
  release() {
    const { missedUpdate } = pressed;
    pressed.node = null;
    pressed.missedUpdate = false;
    for (const pane of this.panes.filter(({ fleet }) => fleet.isHeld)) {
      pane.fleet.isHeld = false;
      if (!this.queue.waiting) pane.placeVehicles();
      pane.fleet.highlight(pane.state.chosen);
    }
    if (missedUpdate) this.refresh();
    this.catchUp();
  }
}

// Whether an edit that was meant for the earlier view would fall on another scenario or fleet.
/** @type {(view: DeskView, earlier: DeskView) => boolean} */
function replaces({ scenarios, names, canUndo, canRedo }, earlier) {
  const isOtherProject = !canUndo && !canRedo && (earlier.canUndo || earlier.canRedo);
  const isOtherFleet = names.roads !== earlier.names.roads || names.fleet !== earlier.names.fleet;
  return isOtherProject || isOtherFleet || scenarios.length < earlier.scenarios.length;
}

// Each scenario has the key of a base map once the desk has roads, and none has before.
/** @type {(view: DeskView) => string[]} */
function baseMapKeys(view) {
  return view.scenarios.flatMap(({ baseMap }) => baseMap ?? []);
}

new Desk(JSON.parse($("#opening").textContent));
