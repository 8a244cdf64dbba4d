// Shows the options of the scenario, and sends those that the user sets.
/* exported showOptions, listenToOptions */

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

/** @type {(desk: Desk) => void} */
function listenToOptions(desk) {
  on("#options input", "input", (field) => (field.dataset.typing = "yes"));
  on("#options [name]", "change", (field) => {
    delete field.dataset.typing;
    const entered = field instanceof HTMLInputElement ? field.valueAsNumber : field.value;
    const value = field.value === "" ? null : entered;
    desk.act({ action: "set", scenario: desk.current, option: field.name, value });
  });
  on("#simulate", "submit", async ({ elements }, event) => {
    event.preventDefault();
    await desk.act({
      action: "simulate",
      rate: elements.calls_an_hour.valueAsNumber,
      busy_min: elements.minutes_a_call.valueAsNumber,
    });
    $("#simulation").scrollIntoView({ block: "nearest" });
  });
}
