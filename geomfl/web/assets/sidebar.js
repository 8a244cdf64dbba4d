// Shows all that the desk says in words and figures. Each part is made anew from the latest view.
/* exported el, button, pressed, focusWithin, showSidebar, showPaneTitle, showLists */

const LETTERS = ["A", "B"];
const HINTS = {
  move: "Drag a vehicle, or click it to mark it busy, pin it or remove it.",
  add: "Click where the new vehicle stands. By keyboard: pan the map, then Enter.",
  shut: "Click a road to shut it, and its sign to open it. By keyboard: pan the map, then Enter.",
};

// A button that is replaced while it is being pressed would lose the click, so `fill` waits.
/** @type {Pressed} */
const pressed = { node: null, missedUpdate: false };

/** @type {(children: Children) => (Node | string)[]} */
function present(children) {
  return children.flat().filter((child) => typeof child === "string" || child instanceof Node);
}

// Makes an element. Children that are strings become text nodes, so no name can run as HTML.
/** @type {MakeElement} */
function el(tag, { dataset, ...properties }, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  Object.assign(element.dataset, dataset);
  element.append(...present(children));
  return element;
}

/** @type {(text: string, onclick: () => void, properties?: Properties<"button">) => HTMLElement} */
function button(text, onclick, properties = {}) {
  return el(
    "button",
    { type: "button", className: "button", onclick, dataset: { key: text }, ...properties },
    text,
  );
}

/** @type {(className: string, texts: string[]) => HTMLElement[]} */
function paragraphs(className, texts) {
  return texts.map((text) => el("p", { className: `${className} typed` }, text));
}

/** @type {(texts: string[]) => HTMLElement[]} */
function listItems(texts) {
  return texts.map((text) => el("li", { className: "li typed" }, text));
}

/** @type {(box: HTMLElement) => HTMLElement | null} */
function focusWithin(box) {
  const focused = document.activeElement;
  return focused instanceof HTMLElement && box.contains(focused) ? focused : null;
}

// Replaces an element's content. The keyboard's focus and the scrolling stay where they were.
/** @type {(place: Selector | HTMLElement, ...children: Children) => void} */
function fill(place, ...children) {
  const box = typeof place === "string" ? $(place) : place;
  if (box.contains(pressed.node)) {
    pressed.missedUpdate = true;
    return;
  }
  const key = focusWithin(box)?.dataset.key;
  const scrolled = box.querySelector(".rows")?.scrollTop ?? 0;
  box.replaceChildren(...present(children));
  box.querySelector(".rows")?.scrollTo(0, scrolled);
  if (!key) return;
  const keyed = [...box.querySelectorAll("[data-key]")];
  keyed.find((one) => one.dataset.key === key)?.focus({ preventScroll: true });
}

/** @type {(count: number, noun: string) => string} */
function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** @type {(text: string) => string} */
function capitalised(text) {
  return text[0].toUpperCase() + text.slice(1);
}

// A plan is on offer until the user accepts or discards it.
/** @type {(scenario: Scenario) => boolean} */
function hasOffer({ proposal }) {
  return Boolean(proposal && !proposal.accepted);
}

/** @param {Figure} figure */
function namedFigure([name, title, value, text]) {
  return { name, title, value, text };
}

/** @type {(evaluation: Evaluation) => string} */
function meanText({ figures }) {
  return namedFigure(figures[0]).text;
}

/** @type {(desk: Desk) => void} */
function showSidebar(desk) {
  const { view, scenario } = desk;
  const { after, vehicles, closures } = scenario;
  const hasRoads = Boolean(scenario.baseMap);
  const has = {
    roads: hasRoads,
    nothing: !hasRoads,
    vehicles: vehicles.length,
    figures: after,
    demand: view.names.demand,
    closures: closures.length,
    warnings: after?.warnings.length,
    profiles: view.hasProfiles,
    one: after && view.scenarios.length === 1,
  };
  for (const part of all("[data-needs]")) part.hidden = !has[part.dataset.needs];
  $("[data-view=change]").disabled = !view.scenarios.some(({ before }) => before);
  $("[data-act=undo]").disabled = !view.canUndo;
  $("[data-act=redo]").disabled = !view.canRedo;
  $("#place").textContent = hasRoads ? ` · ${view.names.roads}` : "";
  document.title = `Planning desk${$("#place").textContent}`;
  showHeadline(desk);
  showFigures(desk);
  showProposal(desk);
  showOptions(desk);
  showLists(desk);
  showSimulation(desk);
  showSources(desk);
  showDownloads(desk);
  showChosen(desk);
  showLegend(desk);
}

/** @type {(desk: Desk, pane: Pane) => void} */
function showPaneTitle(desk, { index, title }) {
  const { scenarios } = desk.view;
  const { after } = scenarios[index];
  // Each map is coloured by its own scenario's target.
  const isSameTarget = new Set(scenarios.map(({ breaks }) => breaks.cost[AT_TARGET])).size === 1;
  const target = isSameTarget ? "" : `, target ${after?.keys.cost.limits[AT_TARGET]}`;
  const mean = after ? `: ${meanText(after)}${target}` : "";
  title.hidden = desk.panes.length < 2;
  fill(
    title,
    button(LETTERS[index] + mean, () => desk.choose(index, null), {
      ariaPressed: String(index === desk.current),
      dataset: { key: "title" },
    }),
    button("Keep only this", () => desk.act({ action: "keep", scenario: index }), {
      className: "link",
    }),
  );
}

/** @type {(view: DeskView, scenario: Scenario) => Child[]} */
function headlineOf({ notation: { unit, lengthUnit } }, scenario) {
  const { before, after } = scenario;
  const standing = hasOffer(scenario) ? (before ?? after) : after;
  if (!scenario.baseMap) return ["Choose the roads"];
  if (!standing)
    return [scenario.vehicles.length ? "No vehicle is free" : "Open a fleet, or add vehicles"];
  const lost = after?.outOfReach;
  // Scripts read this element as decimal minutes or km.
  const figure = el("span", { dataset: { figure: "mean" } }, standing.decimalMean);
  const mean =
    unit === lengthUnit
      ? [figure, ` ${unit}`]
      : [`${meanText(standing)} `, el("small", {}, "(", figure, ` ${unit})`)];
  return [
    `Mean ${unit === "min" ? "response" : "distance"} `,
    ...mean,
    lost ? el("span", { className: "cut-off" }, `, but ${lost} is out of reach`) : null,
  ];
}

/** @type {(desk: Desk) => void} */
function showHeadline(desk) {
  const { view, scenario } = desk;
  const warning = scenario.after?.areaWarning;
  fill("#area-warning", paragraphs("cut-off", warning ? [warning] : []));
  fill("#headline", headlineOf(view, scenario));
  const tabs = view.scenarios.map((_, index) =>
    button(`Scenario ${LETTERS[index]}`, () => desk.choose(index, null), {
      className: "",
      ariaPressed: String(index === desk.current),
    }),
  );
  fill("#tabs", tabs.length > 1 ? tabs : []);
}

/** @type {(view: DeskView, scenario: Scenario) => Column[]} */
function columnsOf({ scenarios }, scenario) {
  if (scenarios.length > 1) {
    return scenarios.map((one, index) => ({
      title: LETTERS[index] + (hasOffer(one) ? ", planned" : ""),
      evaluation: one.after,
    }));
  }
  const { before, after } = scenario;
  if (!before) return [{ title: "Now", evaluation: after }];
  const [first, second] = hasOffer(scenario) ? ["Now", "Planned"] : ["At first", "Now"];
  return [
    { title: first, evaluation: before },
    { title: second, evaluation: after },
  ];
}

// The cell that gives the second value less the first. Shares are first rounded as they are shown.
/** @type {(notation: Notation, name: string, first?: number, second?: number) => HTMLElement} */
function changeCell(notation, name, first, second) {
  const isShare = name.startsWith("within") || name === "reached";
  const change = isShare
    ? Number(second?.toFixed(1)) - Number(first?.toFixed(1))
    : (second ?? NaN) - (first ?? NaN);
  const points =
    Math.abs(change) > 1e-9 && `${change > 0 ? "+" : "−"}${Math.abs(change).toFixed(1)}`;
  const text = isShare ? points : changeText(notation, change);
  if (!text) return el("td", { className: "" }, "–");
  const isBetter = isShare ? change > 0 : change < 0;
  return el(
    "td",
    { className: `${isBetter ? "better" : "worse"}${isShare ? " points" : ""}` },
    text,
  );
}

/** @type {(desk: Desk) => void} */
function showFigures({ view, scenario }) {
  const { after } = scenario;
  if (!after) return fill("#figures");
  const columns = columnsOf(view, scenario);
  const evaluations = columns.map(({ evaluation }) => evaluation);
  const sides = view.scenarios.flatMap((one) => one.after ?? []);
  // A simulated response less a driving time would mean nothing.
  const isSameMeasure = sides.every(({ measure }) => measure === after.measure);
  const hasChange = columns.length > 1 && isSameMeasure;
  // Figures of different demand have no difference: cutting people off would read as a gain.
  const isCutOff = evaluations.some((one) => one?.cutOff);
  const isSameDemand = new Set(evaluations.map((one) => one?.reach)).size === 1;
  // Nor have single calls and usual times: less scatter would read as a better fleet.
  const isSameScatter = new Set(evaluations.flatMap((one) => one?.scatter ?? [])).size === 1;
  /** @param {Evaluation} evaluation */
  const figuresOf = ({ reached, figures }) =>
    (isCutOff ? [reached, ...figures] : figures).map(namedFigure);

  // The titles are those of a column with scatter, whose longest response is the longest usual one.
  const rows = figuresOf(sides.find((one) => one.scatter) ?? after).map(({ name, title }) => {
    const figures = evaluations.map(
      (one) => one && figuresOf(one).find((other) => other.name === name),
    );
    const cells = figures.map((figure, at) =>
      el("td", { className: at === figures.length - 1 ? "now" : "" }, figure?.text ?? "–"),
    );
    const [first, second] = (isSameDemand && isSameScatter) || name === "reached" ? figures : [];
    const whose = isCutOff && name.startsWith("within") ? ", of those reached" : "";
    return el(
      "tr",
      {},
      el("th", { scope: "row" }, title + whose),
      cells,
      hasChange && changeCell(view.notation, name, first?.value, second?.value),
    );
  });
  const unit = view.notation.unit === "min" ? "min:sec" : view.notation.lengthUnit;
  const measure = isSameMeasure ? `${capitalised(after.measure)}, ${unit}` : unit;
  const titles = [measure, ...columns.map(({ title }) => title), ...(hasChange ? ["Change"] : [])];
  const header = titles.map((title) => el("th", { scope: "col" }, title));
  fill("#figures", el("thead", {}, el("tr", {}, header)), el("tbody", {}, rows));

  const cutOff = view.scenarios.flatMap((one, index) => {
    const prefix = view.scenarios.length > 1 ? `${LETTERS[index]}: ` : "";
    return one.after?.cutOff ? [prefix + one.after.cutOff] : [];
  });
  if (isCutOff && !isSameDemand) {
    cutOff.push(
      "The two columns differ in the demand that they reach, or in how they count the load, so their responses cannot be compared.",
    );
  }
  if (!isSameScatter) {
    cutOff.push("The two columns differ in their scatter, so their responses cannot be compared.");
  }
  fill("#cut-off", paragraphs("cut-off", cutOff));
  const isSameBasis = sides.every(({ basis }) => basis === after.basis);
  const bases = sides.map((one, index) => `${LETTERS[index]}, ${one.measure}. ${one.basis}`);
  fill("#basis", paragraphs("basis", isSameBasis ? [after.basis] : bases));
  $("#method").textContent = after.method;
  const things = counted(after.warnings.length, "thing");
  $("#warning-count").textContent = `${things} to know about these figures`;
  fill("#warnings", listItems(after.warnings));
}

/** @type {(name: string, where: string) => HTMLElement} */
function nameAndPlace(name, where) {
  return el(
    "span",
    { className: "what" },
    el("bdi", { className: "name" }, name),
    el("bdi", { className: "where" }, where),
  );
}

/** @type {(desk: Desk, move: Move, onTick: () => void) => HTMLElement} */
function moveItem(desk, move, onTick) {
  const { id, ticked, start, end, worth } = move;
  const box = el("input", {
    type: "checkbox",
    value: id,
    checked: ticked,
    onchange: onTick,
    ariaLabel: `Move ${id}`,
    dataset: { key: `tick ${id}` },
  });
  const drive = el("small", {}, driveText(desk.view.notation, move));
  const onclick = () => desk.visit(id, [start.at, end.at]);
  const summary = el(
    "button",
    { type: "button", onclick, dataset: { key: `move ${id}` } },
    nameAndPlace(id, `${start.name} → ${end.name}`),
    el("span", { className: "amount" }, worth || "–", drive),
  );
  return el("li", {}, box, summary);
}

/** @type {(desk: Desk) => void} */
function showProposal(desk) {
  const { proposal } = desk.scenario;
  if (!proposal) return fill("#proposal");
  const { moves } = proposal;
  const hasMoves = moves.length > 0;
  const ticked = moves.filter((move) => move.ticked).length;
  const howMany = counted(moves.length, "move");
  if (proposal.accepted) return fill("#proposal", el("h2", {}, `Accepted ${ticked} of ${howMany}`));

  const sendTicks = () => {
    const ids = all("#proposal input")
      .filter((box) => box.checked)
      .map((box) => box.value);
    desk.act({ action: "tick", scenario: desk.current, ids });
  };
  const toggleAll = () => {
    for (const box of all("#proposal input")) box.checked = !ticked;
    sendTicks();
  };
  const accept = () => desk.act({ action: "accept", scenario: desk.current });
  const discard = () => desk.act({ action: "discard", scenario: desk.current });
  const buttons = [
    hasMoves &&
      button(ticked === moves.length ? "Accept all" : `Accept ${ticked}`, accept, {
        className: "button main",
        disabled: !ticked,
        dataset: { key: "accept" },
      }),
    button(hasMoves ? "Discard" : "OK", discard),
    moves.length > 1 &&
      button(ticked ? "Untick all" : "Tick all", toggleAll, {
        className: "link",
        dataset: { key: "all" },
      }),
  ];
  const notes =
    ticked < moves.length
      ? ["The gains and the proof are for the whole plan; the figures are for the ticked moves."]
      : [];
  const title = hasMoves
    ? `${howMany}, in the order in which to make them`
    : "No move is worth its cost";
  const items = moves.map((move) => moveItem(desk, move, sendTicks));
  fill(
    "#proposal",
    el("h2", { tabIndex: -1 }, title),
    paragraphs("proof", proposal.sentences.slice(0, 1)),
    el("div", { className: "row" }, buttons),
    el("ul", { className: "rows" }, items),
    paragraphs("proof", notes),
    paragraphs("proof", [...proposal.sentences.slice(1), ...proposal.warnings]),
  );
}

/** @type {(desk: Desk) => void} */
function showOptions({ view, scenario }) {
  const { options } = scenario;
  const values = { ...options, target: options.target[0], profile: scenario.profile };
  for (const field of all("#options [name]")) {
    if (!field.dataset.typing) field.value = String(values[field.name] ?? "");
  }
  $("[data-control=busy]").hidden = options.busy === null;
  $("[data-control=busy_min]").hidden = options.busy === null && options.rate === null;
  for (const unit of all("[data-unit]")) unit.textContent = view.notation.unit;
  const { calls_an_hour: rate, minutes_a_call: minutes } = $("#simulate").elements;
  const free = scenario.vehicles.filter(({ busy }) => !busy).length;
  // Unless the user says otherwise, the calls keep the fleet busy a third of the time.
  const usualRate = Number(((20 * free) / options.busy_min).toPrecision(2));
  minutes.defaultValue = String(options.busy_min);
  rate.defaultValue = String(options.rate ?? usualRate);
}

/** @type {(desk: Desk, vehicle: DeskVehicle) => HTMLElement} */
function vehicleItem(desk, { id, label, status, fixed, busy, end, share }) {
  const pinClass = `pin ${status}${fixed ? " fixed" : ""}`;
  const ifFree = status === "busy" ? "Set aside" : `${rounded(100 * share, 2)} %`;
  const amount = busy ? "Busy" : ifFree;
  const onclick = () => desk.visit(id, [end.at]);
  const summary = el(
    "button",
    { type: "button", ariaCurrent: String(id === desk.chosenId), onclick, dataset: { key: id } },
    el("span", { className: pinClass, ariaHidden: "true" }, el("bdi", {}, label)),
    nameAndPlace(id, end.name),
    el("span", { className: "amount", title: "Share of demand served" }, amount),
  );
  return el("li", {}, summary);
}

/** @type {(desk: Desk, closure: Closure) => HTMLElement} */
function closureItem(desk, { name, wkt }) {
  const reopen = () => desk.act({ action: "reopen", scenario: desk.current, wkt });
  return el(
    "li",
    {},
    el("span", { className: "sign" }),
    el("bdi", { className: "what" }, name),
    button("Open it", reopen, { className: "link", ariaLabel: `Open ${name}` }),
  );
}

/** @type {(desk: Desk) => void} */
function showLists(desk) {
  const { vehicles, closures } = desk.scenario;
  const busy = vehicles.filter((one) => one.busy).length;
  $("#vehicle-count").textContent =
    counted(vehicles.length, "vehicle") + (busy ? `, ${busy} busy` : "");
  fill("#vehicles", $("#listing").open ? vehicles.map((one) => vehicleItem(desk, one)) : []);
  const shut = closures.map((one) => closureItem(desk, one));
  fill("#closures", shut);
}

/** @type {(desk: Desk) => void} */
function showSimulation({ view: { simulation } }) {
  if (!simulation) return fill("#simulation");
  /** @type {(tag: "th" | "td", texts: string[]) => HTMLElement} */
  const row = (tag, [title, ...cells]) =>
    el("tr", {}, el("th", {}, title), ...cells.map((cell) => el(tag, {}, cell)));
  const rows = simulation.rows.map((texts) => row("td", texts));
  fill(
    "#simulation",
    el("table", {}, el("thead", {}, row("th", simulation.header)), el("tbody", {}, rows)),
    paragraphs("cut-off", simulation.cutOff),
    paragraphs("lede", simulation.verdicts),
    paragraphs("basis", [simulation.remarks.join(" ")]),
  );
}

/** @type {(desk: Desk) => void} */
function showSources({ view, scenario }) {
  const none = { roads: "None yet", fleet: "None yet", demand: "Estimated from the streets" };
  for (const role of ROLES) {
    $(`[data-name=${role}]`).textContent = view.names[role] || none[role];
    fill(`[data-notes=${role}]`, listItems(view.notes[role] ?? []));
  }
  if (!scenario.vehicles.length) $("#sources").open = true;
}

/** @type {(desk: Desk) => void} */
function showDownloads(desk) {
  const { proposal, command } = desk.scenario;
  /** @type {(text: string, isPlan: boolean, commandLine: string) => HTMLElement[]} */
  const download = (text, isPlan, commandLine) => [
    button(text, () => desk.download(isPlan)),
    el("p", { className: "basis" }, "In the unpacked folder, this command gives the same:"),
    el("code", { className: "typed" }, commandLine),
  ];
  fill(
    "#downloads",
    proposal ? download("Download the whole plan", true, proposal.command) : [],
    command && !hasOffer(desk.scenario)
      ? download("Download the fleet as it stands", false, command)
      : [],
  );
}

/** @type {(desk: Desk) => void} */
function showChosen(desk) {
  const vehicle = desk.scenario.vehicles.find(({ id }) => id === desk.chosenId);
  $("#chosen").hidden = !vehicle;
  $("#hint").hidden = Boolean(vehicle);
  if (!vehicle) return fill("#chosen");
  const { busy, fixed } = vehicle;
  const scenario = desk.current;
  let { id } = vehicle;
  const field = el("input", {
    value: id,
    ariaLabel: "Its name",
    maxLength: 200,
    dataset: { key: "name" },
  });
  // A click on a button ends the typing, and is then meant for the vehicle under its new name.
  field.onchange = () => {
    const name = field.value.normalize().trim().replace(/\s+/g, " ");
    desk.act({ action: "rename", scenario, id, name });
    if (name && desk.scenario.vehicles.every((one) => one.id !== name)) desk.chosenId = id = name;
  };
  fill(
    "#chosen",
    field,
    button("Busy", () => desk.act({ action: "mark", scenario, id, busy: !busy }), {
      ariaPressed: String(busy),
      title: "Out on a call (B)",
    }),
    button("Pinned", () => desk.act({ action: "mark", scenario, id, fixed: !fixed }), {
      ariaPressed: String(fixed),
      title: "No plan moves it (P)",
    }),
    button("Remove", () => desk.act({ action: "remove", scenario, id }), { title: "Delete" }),
    button("✕", () => desk.choose(scenario, null), { ariaLabel: "Close", className: "link" }),
  );
}

/** @type {(desk: Desk) => void} */
function showLegend({ view, scenario, tool, colouring }) {
  const isChange = colouring === "change";
  const name = isChange ? "change" : "cost";
  const since = hasOffer(scenario) ? "with the plan" : "since the start";
  const caption = isChange ? `Change ${since}` : capitalised(scenario.after?.colouredBy ?? " ");
  const whose = view.scenarios.length > 1 ? ` (${LETTERS[view.scenarios.indexOf(scenario)]})` : "";
  const key = scenario.after?.keys[name];
  $("#caption").textContent = caption + whose;
  $(".scale").className = `scale ${name}`;
  fill(
    "#sides",
    (key?.sides ?? []).map((side) => el("b", {}, side)),
  );
  const caveats = view.scenarios.map(({ after }) => after?.coloursCaveat);
  $("#caveat").textContent = scenario.after?.coloursCaveat || (caveats.find(Boolean) ?? "");
  const limits = (key?.limits ?? []).map((limit) => el("span", {}, limit));
  const steps = [...limits, null].map((limit, index) => {
    const step = el("li", {}, limit);
    step.style.background = `var(--${name}-${index})`;
    return step;
  });
  fill("#scale", steps);
  $("#out-of-reach").hidden = !view.scenarios.some(({ after }) => after?.cutOff);
  $("#hint").textContent = HINTS[tool];
  document.body.dataset.toolInUse = tool;
  for (const one of all("[data-tool]")) one.ariaPressed = String(one.dataset.tool === tool);
  for (const one of all("[data-view]")) one.ariaPressed = String(one.dataset.view === colouring);
}
