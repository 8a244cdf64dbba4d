// Shows the headline, the table of figures and the legend.
/* exported showPaneTitle, showHeadline, showFigures, showSimulation, showLegend */

const HINTS = {
  move: "Drag a vehicle, or click it to mark it busy, pin it or remove it.",
  add: "Click where the new vehicle stands. By keyboard: pan the map, then Enter.",
  shut: "Click a road to shut it, and its sign to open it. By keyboard: pan the map, then Enter.",
};

/** @param {Figure} figure */
function namedFigure([name, title, value, text]) {
  return { name, title, value, text };
}

/** @type {(evaluation: Evaluation) => string} */
function meanText({ figures }) {
  return namedFigure(figures[0]).text;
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
