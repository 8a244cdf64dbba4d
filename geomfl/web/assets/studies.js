// Shows the steps of a study: the records, the calibration, the questions and the report.
/* exported sectionOf, showStudies, listenToStudies */

const CHOICE_TITLES = { kind: "Count the calls that went to", priority: "With the priority" };
const UNITS = [
  ["metric", "kilometres"],
  ["imperial", "miles"],
];
const MOST_NEEDED = 12;
const USUAL_TARGETS = [3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 20, 30];

/** @type {(finding: Finding) => HTMLElement} */
function sectionOf({ heading, lead, isBad, cautions, header, rows, textColumns, remarks }) {
  return el(
    "div",
    { className: "found" },
    heading ? el("h2", {}, heading) : null,
    paragraphs(isBad ? "lead bad" : "lead", [lead]),
    paragraphs("cut-off", cautions),
    rows.length > 0 && el("div", { className: "scrolls" }, textTable(header, rows, textColumns)),
    paragraphs("basis", [remarks.join(" ")]),
  );
}

/** @type {(desk: Desk, name: PageName) => Promise<string | null>} */
async function addressOfPage(desk, name) {
  const key = crypto.randomUUID();
  const { view } = await desk.act({ action: "page", scenario: desk.current, name, key });
  return view ? `/?${new URLSearchParams({ token: TOKEN ?? "", page: name, key })}` : null;
}

// The tab is opened by the click itself. After a wait, a browser would take it for a pop-up.
/** @type {(desk: Desk, name: PageName) => Promise<void>} */
async function openPage(desk, name) {
  const tab = open("", "_blank");
  tab?.document.body.append("The page is being made. The desk shows how far it has come.");
  const address = await addressOfPage(desk, name);
  if (!address) tab?.close();
  else if (tab) tab.location.replace(new URL(address, location.href));
  else location.assign(address);
}

/** @type {(desk: Desk, text: string, name: PageName) => HTMLElement} */
function pageButton(desk, text, name) {
  return button(text, () => openPage(desk, name));
}

/** @type {(desk: Desk, choice: CallChoice) => HTMLElement[]} */
function choiceChips(desk, { field, counts, chosen }) {
  /** @type {(values: string[], isPressed: boolean, ...label: Children) => HTMLElement} */
  const chip = (values, isPressed, ...label) =>
    el(
      "button",
      {
        type: "button",
        className: "button",
        ariaPressed: String(isPressed),
        dataset: { key: `${field} ${JSON.stringify(values)}` },
        onclick: () =>
          desk.act({ action: "choose_calls", field, values, toggle: values.length > 0 }),
      },
      ...label,
    );
  const chips = counts.map(([value, count]) =>
    chip(
      [value],
      chosen.includes(value),
      el("bdi", {}, value || "Not stated"),
      " ",
      el("small", {}, `(${count.toLocaleString("en")})`),
    ),
  );
  const group = { className: "chips", role: "group", ariaLabel: CHOICE_TITLES[field] };
  return [
    el("h3", {}, CHOICE_TITLES[field]),
    el("div", group, chip([], !chosen.length, "Any"), chips),
  ];
}

// The same target as among the options, at hand where it matters.
/** @type {(desk: Desk, ariaLabel: string, unit: string) => HTMLElement} */
function targetList(desk, ariaLabel, unit) {
  const [target] = desk.scenario.options.target;
  const choices = [...new Set([...USUAL_TARGETS, target])]
    .sort((one, other) => one - other)
    .map((one) => [String(one), `${Number(one.toFixed(2))} ${unit}`]);
  const list = dropDown("target", choices, String(target), (value) =>
    desk.act({ action: "set", scenario: desk.current, option: "target", value: Number(value) }),
  );
  return Object.assign(list, { ariaLabel });
}

// Each list offers the priorities that those before it have left. The last one needs no list.
/** @type {(desk: Desk, log: LogView) => HTMLElement[]} */
function priorityLists(desk, { ranked, toRank }) {
  const order = ranked.filter((one) => toRank.includes(one));
  const labels = toRank.slice(1, order.length + 2).map((_, at) => {
    const earlier = order.slice(0, at);
    const left = toRank.filter((one) => !earlier.includes(one)).map((one) => [one, one]);
    const list = dropDown(`rank ${at}`, [["", "Not said"], ...left], order[at] ?? "", (value) =>
      desk.act({ action: "rank_priorities", values: value ? [...earlier, value] : earlier }),
    );
    return el("label", {}, at ? "then" : "The most urgent priority is", list);
  });
  return labels.length ? [el("div", { className: "row picks" }, labels)] : [];
}

/** @type {(desk: Desk, log: LogView) => HTMLElement[]} */
function columnLists(desk, { columns, headers }) {
  return columns.map(([field, meaning, read]) => {
    const choices = [...new Set(["", ...headers, read])].map((one) => [one, one || "None"]);
    const list = dropDown(field, choices, read, async (column) => {
      const { view } = await desk.act({ action: "name_column", field, column });
      if (!view) Object.assign(list, { value: read });
    });
    return el("label", {}, meaning, list);
  });
}

/** @type {(desk: Desk) => void} */
function showRecords(desk) {
  const { log, scenarios } = desk.view.studies;
  const { baseline } = scenarios[desk.current];
  reveal($("#records"), Boolean(log));
  if (!log || !baseline) return;
  const chosen = log.choices.flatMap((one) => one.chosen.map((value) => value || "not stated"));
  $("#chosen-calls").textContent = chosen.join(" · ");
  const inTime = "In time is within";
  fill(
    "#records-target",
    desk.view.notation.unit === "min" && el("label", {}, inTime, targetList(desk, inTime, "min")),
  );
  fill(
    "#baseline",
    sectionOf(baseline),
    buttonRow(pageButton(desk, "Open the baseline", "baseline")),
  );
  fill(
    "#call-choices",
    log.choices.flatMap((choice) => choiceChips(desk, choice)),
    priorityLists(desk, log),
  );
  fill("#log-columns", columnLists(desk, log));
  const useCalls = () => desk.act({ action: "log_as_demand" });
  fill(
    "#log-notes",
    paragraphs("basis", log.warnings),
    !log.isDemand &&
      !log.lacks.includes("places") &&
      buttonRow(button("Use these calls as the demand", useCalls)),
  );
}

// A step opens when it first comes within reach. After that, it stays as the user has left it.
/** @type {(step: HTMLDetailsElement, isThere: boolean) => void} */
function reveal(step, isThere) {
  if (isThere && step.hidden) step.open = true;
  step.hidden = !isThere;
}

/** @type {(desk: Desk, log: LogView) => string} */
function obstacleToCalibrating({ scenario }, { lacks }) {
  if (lacks.length) return `To fit a model, the export needs ${lacks.join(" and ")}.`;
  if (!scenario.baseMap) return "Next, choose the roads, and drop a file of your units.";
  return scenario.after ? "" : "Next, drop a file of your units: where each of them stands.";
}

/** @type {(desk: Desk) => void} */
function showCalibration(desk) {
  const { log, calibration } = desk.view.studies;
  reveal($("#calibrating"), Boolean(log ?? calibration));
  const state = calibration?.state ?? "";
  $("#trust").textContent = state && capitalised(state);
  $("#trust").className = state === "trusted" ? state : "";
  const obstacle = log ? obstacleToCalibrating(desk, log) : "";
  $("#next-step").hidden = !log || Boolean(obstacle || calibration);
  const kinds = log?.fleetKinds ?? [];
  const countOwn = () => desk.act({ action: "choose_calls", field: "kind", values: kinds });
  const ownKinds = kinds.length > 0 && [
    el("p", { className: "basis" }, "Calls that went to other kinds than the fleet's count too."),
    buttonRow(
      button(`Count only ${kinds.join(" and ")}`, countOwn, {
        className: "button main",
        dataset: { key: "calibrate" },
      }),
    ),
  ];
  const calibrate = async () => {
    const { view } = await desk.act({ action: "calibrate", scenario: desk.current });
    if (!view) return;
    $("#records").open = false;
    $("#asking").open = true;
    $("#calibrating").scrollIntoView({ block: "start" });
  };
  const calibrating =
    log &&
    !obstacle &&
    button(calibration ? "Calibrate again" : "Calibrate", calibrate, {
      className:
        kinds.length || (calibration && state !== "out of date") ? "button" : "button main",
      dataset: { key: kinds.length ? "anyway" : "calibrate" },
    });
  if (!calibration) {
    const offer = "Fit the times to these calls, and test the fit on days that it has not seen.";
    return fill(
      "#backtest",
      ownKinds,
      paragraphs("basis", [obstacle || offer]),
      calibrating && buttonRow(calibrating),
    );
  }
  const download = async () => {
    const href = await addressOfPage(desk, "calibration");
    if (href) el("a", { href, download: "" }).click();
  };
  const takeOff = () => desk.act({ action: "take_off", role: "calibration" });
  fill(
    "#backtest",
    sectionOf(calibration.finding),
    ownKinds,
    paragraphs("basis", [obstacle]),
    buttonRow(
      calibration.hasPage && pageButton(desk, "Open the backtest", "backtest"),
      calibrating,
    ),
    buttonRow(
      button("Save the calibration", download, { className: "link" }),
      button("Do without it", takeOff, {
        className: "link",
        dataset: { key: "do without" },
      }),
    ),
  );
}

/** @type {(desk: Desk, needs: KindNeeded[]) => Child[]} */
function needsLists(desk, needs) {
  if (needs.length < 2 && !needs.some(({ free }) => free > 1)) return [];
  const send = () => {
    const counts = all("#needs select").map((list, at) => `${list.value} ${needs[at].kind}`);
    const value = counts.filter((one) => !one.startsWith("0")).join(" + ") || null;
    desk.act({ action: "set", scenario: desk.current, option: "needs", value });
  };
  const labels = needs.map(({ kind, free, needed }) => {
    const length = Math.max(needed, Math.min(free, MOST_NEEDED)) + 1;
    const counts = Array.from({ length }, (_, count) => [String(count), String(count)]);
    return el("label", {}, dropDown(kind, counts, String(needed), send), el("bdi", {}, kind));
  });
  const total = needs.reduce((sum, { needed }) => sum + needed, 0);
  const meaning = [
    "With none chosen, the nearest vehicle of any kind answers. Choose several for a full alarm.",
    "Only that kind answers. Choose more for a full alarm.",
    "That is a full alarm: the figures are of the last of them to arrive.",
  ][Math.min(total, 2)];
  return [
    el("h3", {}, "Each call needs"),
    el("div", { className: "picks", role: "group", ariaLabel: "Each call needs" }, labels),
    ...paragraphs("basis", [meaning]),
  ];
}

/** @type {(desk: Desk, action: Action, answer: "#size-answer" | "#replay-answer") => Promise<void>} */
async function askFor(desk, action, answer) {
  const { view } = await desk.act(action);
  if (!view) return;
  $(answer).scrollIntoView({ block: "nearest" });
  $(answer).focus({ preventScroll: true });
}

/** @type {(desk: Desk, action: Action) => Promise<void>} */
async function askForPlan(desk, action) {
  const { view } = await desk.act(action);
  if (!view) return;
  $("#records").open = $("#calibrating").open = false;
  turnToPlan(desk);
  $("#proposal").querySelector("h2")?.scrollIntoView({ block: "nearest" });
}

/** @type {(desk: Desk) => Child[]} */
function replayControls(desk) {
  const { log, demandIsLog, hospitals } = desk.view.studies;
  if (!log) {
    const take = () => desk.act({ action: "demand_as_log" });
    return [demandIsLog && button("What really happened on these calls?", take)];
  }
  if (log.lacks.some((one) => one !== "arrivals")) return [];
  const replay = () => askFor(desk, { action: "replay", scenario: desk.current }, "#replay-answer");
  const pick = () => $("[data-role=hospitals]").click();
  return [
    button("How would it have done on our own calls?", replay),
    log.hasTransports &&
      !hospitals &&
      el(
        "p",
        { className: "basis" },
        "An ambulance comes free at the scene, unless you ",
        button("open the hospitals…", pick, { className: "link" }),
      ),
  ];
}

/** @type {(desk: Desk) => void} */
function showQuestions(desk) {
  const { needs, alarm, size, replay } = desk.view.studies.scenarios[desk.current];
  const scenario = desk.current;
  fill("#needs", needsLists(desk, needs), alarm && sectionOf(alarm));
  $("#asking").hidden = !desk.scenario.baseMap || !desk.scenario.vehicles.length;
  fill("#size-target", targetList(desk, "To be reached within", desk.view.notation.unit));
  const show = () => askForPlan(desk, { action: "offer_size", scenario });
  fill(
    "#size-answer",
    size && [
      sectionOf(size.finding),
      buttonRow(
        pageButton(desk, "Open the full answer", "size"),
        size.hasChanges && button(`Show the ${size.vehicles} on the map`, show),
      ),
    ],
  );
  fill("#replaying", replayControls(desk));
  fill(
    "#replay-answer",
    replay && [sectionOf(replay), buttonRow(pageButton(desk, "Open the replay", "replay"))],
  );
}

/** @type {(desk: Desk) => void} */
function showStudies(desk) {
  const { title, zones, units } = desk.view.studies;
  const hadLog = !$("#records").hidden;
  showRecords(desk);
  showCalibration(desk);
  showQuestions(desk);
  // A log that has just been opened shows its baseline, but a page that is loaded starts at its top.
  if (!hadLog && desk.view.studies.log && document.readyState !== "loading") {
    $("#baseline").scrollIntoView({ block: "nearest" });
  }
  showText($("#report").elements.heading, title);
  const setUnits = (/** @type {string} */ units) => desk.act({ action: "set_units", units });
  fill("#lengths", el("label", {}, "Show lengths in", dropDown("units", UNITS, units, setUnits)));
  $("#zones-name").textContent = zones
    ? `Each zone of ${zones} gets its own figures.`
    : "Wards or districts can have figures of their own.";
}

/** @type {(desk: Desk) => void} */
function listenToStudies(desk) {
  /** @param {boolean} closes */
  const station = (closes) =>
    askForPlan(desk, { action: "station", scenario: desk.current, closes });
  on("#to-calibrating", "click", () => {
    $("#calibrating").open = true;
    $("#calibrating").scrollIntoView({ block: "nearest" });
    $("#backtest").querySelector("button")?.focus();
  });
  on("#add-station", "click", () => station(false));
  on("#close-station", "click", () => station(true));
  on("#sizing", "submit", ({ elements: { percent, stay } }, event) => {
    event.preventDefault();
    const scenario = desk.current;
    const question = { percent: percent.value, stay: stay.checked, scenario };
    askFor(desk, { action: "size", ...question }, "#size-answer");
  });
  whenTyped($("#report").elements.heading, (title) => desk.act({ action: "set_title", title }));
  on("#report", "submit", (_, event) => {
    event.preventDefault();
    openPage(desk, "report");
  });
}
