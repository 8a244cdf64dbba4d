// Shows the options of the scenario, and sends those that the user sets.
// A field differs from the server's value only while it has a draft.
/* exported showOptions, listenToOptions, fieldsAreSettled */

// A wrong value in a field holds back the first of these that follows. It never holds back an edit,
// which would be lost.
const QUESTIONS = "plan accept download simulate station size replay page".split(" ");
// These put other values into the fields, so the messages about wrong values go.
const LEAVING = ["undo", "start_again", "open_project"];

/** @type {Map<ControlName, Draft>} */
const drafts = new Map();
// Why the server refused what was typed into a field.
/** @type {Map<ControlName, string>} */
const wrongValues = new Map();
let holdsNextQuestion = false;

/** @type {(desk: Desk, name: ControlName) => Promise<void> | undefined} */
function sendDraft(desk, name) {
  const draft = drafts.get(name);
  if (!draft) return undefined;
  const send = async () => {
    const { scenario, text } = draft;
    const reply = await desk.act({ action: "set", scenario, option: name, value: text });
    // A tab that was out of date has typed nothing wrong.
    const refused = !reply.current && reply.refused !== CANCELLED && reply.refused;
    if (drafts.get(name) === draft) drafts.delete(name);
    if (refused) wrongValues.set(name, refused);
    else wrongValues.delete(name);
    holdsNextQuestion = wrongValues.size > 0 && (holdsNextQuestion || Boolean(refused));
    showOptions(desk);
  };
  return (draft.sent ??= send());
}

// Sends what is still being typed, and gives whether the action may follow. The first question
// after a wrong value may not: it would be answered without the value that the user meant.
/** @type {(desk: Desk, action: string) => Promise<boolean>} */
async function fieldsAreSettled(desk, action) {
  if (action === "set") return true;
  await Promise.all([...drafts.keys()].map((name) => sendDraft(desk, name)));
  const isQuestion = QUESTIONS.includes(action);
  const [first] = wrongValues;
  if (first && isQuestion && holdsNextQuestion) {
    holdsNextQuestion = false;
    showRefusal(first[1]);
    $("#options").open = true;
    all("#options [name]")
      .find(({ name }) => name === first[0])
      ?.focus();
    return false;
  }
  if (isQuestion || LEAVING.includes(action)) wrongValues.clear();
  return true;
}

/** @type {(value: string | number | null | undefined) => string} */
function fieldText(value) {
  return String(typeof value === "number" ? Number(value.toPrecision(6)) : (value ?? ""));
}

/** @type {(desk: Desk) => void} */
function showOptions(desk) {
  const { view, scenario } = desk;
  const { options, blanks } = scenario;
  const values = { ...options, target: options.target[0], profile: scenario.profile };
  for (const field of all("#options [name]")) {
    const draft = drafts.get(field.name);
    const isDraft = draft?.scenario === desk.current;
    if (!isDraft) sendDraft(desk, field.name);
    const text = isDraft ? draft.text : fieldText(values[field.name]);
    // Setting the same text would drop the user's selection.
    if (field.value !== text) field.value = text;
    field.classList.toggle("unsent", isDraft);
    field.ariaInvalid = String(wrongValues.has(field.name));
  }
  for (const field of all("#options input")) {
    field.dataset.blank ??= field.placeholder;
    field.placeholder = blanks[field.name] ?? field.dataset.blank;
  }
  const wrong = [...wrongValues.values()].map((reason) => `${reason} Nothing was changed.`);
  fill("#wrong-values", paragraphs("cut-off", wrong));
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
  on("#options [name]", "input", (field) => {
    drafts.set(field.name, { scenario: desk.current, text: field.value });
    field.classList.add("unsent");
  });
  // A value that was retyped as it stood makes no change event.
  for (const type of /** @type {const} */ (["change", "blur"])) {
    on("#options [name]", type, ({ name }) => sendDraft(desk, name));
  }
  on("#options input", "keydown", ({ name }, { key }) => {
    if (key === "Enter") sendDraft(desk, name);
    if (key !== "Escape") return;
    drafts.delete(name);
    wrongValues.delete(name);
    showOptions(desk);
  });
  on("#plan-here", "click", () => desk.actOnButton("plan"));
  addEventListener("keydown", ({ key, ctrlKey, metaKey }) => {
    const mayPlan = desk.scenario.after && !document.querySelector("dialog[open]");
    if (key === "Enter" && (ctrlKey || metaKey) && mayPlan) desk.actOnButton("plan");
  });
  on("#simulate", "submit", async ({ elements }, event) => {
    event.preventDefault();
    await desk.act({
      action: "simulate",
      rate: elements.calls_an_hour.value,
      busy_min: elements.minutes_a_call.value,
    });
    $("#simulation").scrollIntoView({ block: "nearest" });
  });
}
