// Shows the headline, the table of figures and the legend.
/* exported showPaneTitle, showHeadline, showFigures, showSimulation, showLegend */

const HINTS = {
  move: "Drag a vehicle, or click it to mark it busy, pin it or remove it.",
  add: "Click where the new vehicle stands. By keyboard: pan the map, then Enter.",
  shut: "Click a road to shut it, and again to open it. By keyboard: pan the map, then Enter.",
};

/** @type {(evaluation: Evaluation) => string} */
function meanText({ figures: [[, , , text]] }) {
  return text;
}

// Gives the warning that goes with a mean: of an overload, or of demand that the mean leaves out.
/** @type {(scenario: Scenario) => string} */
function troubleOf({ after, overloaded, vehicles }) {
  const none = after || overloaded || !vehicles.length ? [] : ["no figures"];
  return [...(overloaded ? ["overloaded"] : none), ...(after?.gaps ?? [])].join(", and ");
}

/** @type {(desk: Desk, pane: Pane) => void} */
function showPaneTitle(desk, { index, title }) {
  const { scenarios } = desk.view;
  const { after, overloaded } = scenarios[index];
  // Each map is coloured by its own scenario's target.
  const isSameTarget = new Set(scenarios.map(({ breaks }) => breaks.cost[AT_TARGET])).size === 1;
  const target = isSameTarget ? "" : `, target ${after?.keys.cost.limits[AT_TARGET]}`;
  const mean = after && !overloaded ? `: ${meanText(after)}${target}` : "";
  const trouble = troubleOf(scenarios[index]);
  title.hidden = desk.panes.length < 2;
  fill(
    title,
    button(LETTERS[index] + mean, () => desk.choose(index, null), {
      ariaPressed: String(index === desk.current),
      dataset: { key: "title" },
    }),
    trouble ? el("span", { className: "cut-off" }, capitalised(trouble)) : null,
    button("Keep only this", () => desk.act({ action: "keep", scenario: index }), {
      className: "link",
    }),
  );
}

// While a plan is on offer, the headline stays that of the fleet as it stands.
/** @type {(view: DeskView, scenario: Scenario) => Child[]} */
function headlineOf({ notation: { unit, lengthUnit } }, scenario) {
  const { before, after, vehicles, problem } = scenario;
  const standing = hasOffer(scenario) ? (before ?? after) : after;
  if (!scenario.baseMap) return ["Choose the roads"];
  // Scripts read this element as decimal minutes or km.
  const figure = el("span", { dataset: { figure: "mean" } }, standing?.decimalMean ?? "overloaded");
  const gaps = standing?.gaps.join(", and ");
  if ((standing ?? scenario).overloaded)
    return [el("span", { className: "cut-off" }, "The fleet is ", figure, gaps && `, and ${gaps}`)];
  if (problem && !standing) return [el("span", { className: "cut-off" }, "There are no figures")];
  if (!standing) return [vehicles.length ? "No vehicle is free" : "Open a fleet, or add vehicles"];
  const mean =
    unit === lengthUnit
      ? [figure, ` ${unit}`]
      : [`${meanText(standing)} `, el("small", {}, "(", figure, ` ${unit})`)];
  return [
    `Mean ${unit === "min" ? "response" : "distance"} `,
    ...mean,
    gaps ? el("span", { className: "cut-off" }, `, but ${gaps}`) : null,
  ];
}

/** @type {(desk: Desk) => void} */
function showHeadline(desk) {
  const { view, scenario } = desk;
  const warnings = [scenario.problem, scenario.after?.areaWarning ?? ""];
  fill("#area-warning", paragraphs("cut-off", warnings));
  // The trouble of a scenario or a plan that the headline is not about is said below it.
  const others = view.scenarios.map((one, index) => {
    const isShown = one === scenario && !(hasOffer(one) && one.before);
    const whose = one === scenario ? "With the plan" : `Scenario ${LETTERS[index]}`;
    const trouble = isShown ? "" : troubleOf(one);
    return trouble ? el("small", { className: "cut-off other" }, `${whose}: ${trouble}`) : null;
  });
  // The headline stays in sight when the caution has scrolled away.
  const flatters =
    view.comparison.flatters &&
    el("small", { className: "cut-off other" }, "Your records are slower than the model");
  fill("#headline", headlineOf(view, scenario), flatters, others);
  const tabs = view.scenarios.map((_, index) =>
    button(`Scenario ${LETTERS[index]}`, () => desk.choose(index, null), {
      className: "",
      ariaPressed: String(index === desk.current),
    }),
  );
  fill("#tabs", tabs.length > 1 ? tabs : []);
}

/** @type {(row: ComparisonRow) => HTMLElement} */
function figureRow({ title, cells, change }) {
  /** @type {(text: string, at: number) => HTMLElement} */
  const cell = (text, at) =>
    el(
      "td",
      { className: text === "overloaded" ? "over" : at === cells.length - 1 ? "now" : "" },
      text,
    );
  const className = `${change?.verdict}${change?.isPoints ? " points" : ""}`;
  return el(
    "tr",
    {},
    el("th", { scope: "row" }, title),
    cells.map(cell),
    change && el("td", { className }, change.text),
  );
}

// The server has decided what can be compared, and what is a gain.
/** @type {(desk: Desk) => void} */
function showFigures({ view, scenario: { after, taken, problem } }) {
  const { header, rows, cautions, remarks, bases } = view.comparison;
  // A column without figures is still shown beside one that has some.
  $(".figures").hidden = !rows.length;
  const titles = header.map((title) => el("th", { scope: "col" }, title));
  fill("#figures", el("thead", {}, el("tr", {}, titles)), el("tbody", {}, rows.map(figureRow)));
  const unsaid = cautions.filter((text) => !(problem && text.endsWith(problem)));
  fill("#cut-off", paragraphs("cut-off", unsaid));
  fill("#basis", paragraphs("remark", [...remarks, ...taken]), paragraphs("basis", bases));
  if (!after) return;
  $("#method").textContent = after.method;
  const things = counted(after.warnings.length, "thing");
  $("#warning-count").textContent = `${things} to know about these figures`;
  fill("#warnings", listItems(after.warnings));
}

/** @type {(desk: Desk) => void} */
function showSimulation({ view: { simulation } }) {
  if (!simulation) return fill("#simulation");
  fill(
    "#simulation",
    textTable(simulation.header, simulation.rows),
    paragraphs("cut-off", simulation.cutOff),
    paragraphs("lede", simulation.verdicts),
    paragraphs("basis", [simulation.remarks.join(" ")]),
  );
}

// Gives the legend's warning about the colours. An overload comes first, whichever scenario has it.
/** @type {(view: DeskView, scenario: Scenario, isChange: boolean) => string} */
function caveatOf({ scenarios }, scenario, isChange) {
  const [overloaded, ...more] = scenarios.filter((one) => one.overloaded);
  if (overloaded) {
    const isBoth = scenarios.length === 1 + more.length;
    const whose = isBoth ? "" : `${LETTERS[scenarios.indexOf(overloaded)]}: `;
    return whose + (overloaded.after?.coloursCaveat ?? "The fleet is overloaded.");
  }
  const caveat = [scenario, ...scenarios].map(({ after }) => after?.coloursCaveat).find(Boolean);
  const noGains = isChange && scenario.before && scenario.noGains;
  return [noGains && `${noGains} So only losses are coloured.`, caveat].filter(Boolean).join(" ");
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
  $("#caveat").textContent = caveatOf(view, scenario, isChange);
  $("#caveat").classList.toggle(
    "cut-off",
    view.scenarios.some(({ overloaded }) => overloaded),
  );
  const limits = (key?.limits ?? []).map((limit) => el("span", {}, limit));
  const steps = [...limits, null].map((limit, index) => {
    const step = el("li", {}, limit);
    step.style.background = `var(--${name}-${index})`;
    return step;
  });
  fill("#scale", steps);
  $("#out-of-reach").hidden = !view.scenarios.some(({ after }) => after?.isCutOff);
  $("#hint").textContent = HINTS[tool];
  document.body.dataset.toolInUse = tool;
  for (const one of all("[data-tool]")) one.ariaPressed = String(one.dataset.tool === tool);
  for (const one of all("[data-view]")) one.ariaPressed = String(one.dataset.view === colouring);
}
