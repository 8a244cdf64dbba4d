// Opens the files that the user picks or drops, and asks the questions that they raise.
/* exported showSources, listenForFiles */

// Files that are dropped together are opened in this order, as the roads check the others.
/** @type {Role[]} */
const ROLES = ["roads", "demand", "fleet"];
/** @type {[Role, string][]} */
const ROLE_CHOICES = [
  ["fleet", "The fleet: where the vehicles stand"],
  ["demand", "The demand: calls or people"],
  ["roads", "The roads"],
];
const PART_SUFFIX = /\.(shp|shx|dbf|prj|cpg|qpj|qix|sbn|sbx|shp\.xml|tab|dat|map|id|ind|mif|mid)$/i;

/** @type {(className: string, fields: HTMLElement[], submit: () => void) => HTMLElement} */
function answerForm(className, fields, submit) {
  const form = el("form", { className }, fields, el("button", { className: "button main" }, "Use"));
  form.onsubmit = (event) => {
    event.preventDefault();
    submit();
  };
  return form;
}

/** @type {(question: Question, answer: (value: string) => void) => HTMLElement[]} */
function answerControls({ option, choices, picks }, answer) {
  if (picks === 2) {
    const axes = ["East to west: longitude, or x", "North to south: latitude, or y"];
    const lists = axes.map((_, axis) => {
      const options = choices.map(([value], at) =>
        el("option", { value, selected: at === axis }, value),
      );
      return el("select", {}, options);
    });
    const labels = axes.map((name, axis) => el("label", {}, name, lists[axis]));
    return [answerForm("", labels, () => answer(lists.map(({ value }) => value).join(",")))];
  }
  const buttons = choices.map(([value, label]) => button(label, () => answer(value)));
  if (option !== "crs") return buttons;
  const code = el("input", {
    placeholder: "A code, such as EPSG:27700",
    ariaLabel: "The system's code",
    required: true,
  });
  const advice = choices.length
    ? "In each of these, the places lie on your roads."
    : "The file's publisher knows which.";
  return [el("p", {}, advice), ...buttons, answerForm("row", [code], () => answer(code.value))];
}

// Gives the user's answer, or null if they would rather not open the file.
/** @type {(question: Question) => Promise<string | null>} */
function ask(question) {
  const dialog = $("#question");
  return new Promise((resolve) => {
    /** @param {string | null} value */
    const answer = (value) => {
      dialog.close();
      resolve(value);
    };
    $("#asked").textContent = question.text;
    $("#choices").replaceChildren(...answerControls(question, answer));
    dialog.oncancel = $("#never-mind").onclick = () => answer(null);
    dialog.showModal();
  });
}

/** @type {(parts: File[]) => Promise<Role | undefined>} */
async function roleOf([{ name }]) {
  if (/\.(osm|pbf|graphml)(\.(gz|bz2|zip))?$/i.test(name)) return "roads";
  if (/\.tiff?(\.(gz|zip))?$/i.test(name)) return "demand";
  const answer = await ask({ text: `What does ${name} hold?`, choices: ROLE_CHOICES });
  return ROLES.find((role) => role === answer);
}

// Files of one name, such as the parts of a shapefile, are opened as one set.
/** @type {(desk: Desk, files: File[], givenRole?: Role) => Promise<void>} */
async function openFiles(desk, files, givenRole) {
  /** @type {FileSet[]} */
  const sets = [];
  for (const parts of grouped(files, ({ name }) => name.replace(PART_SUFFIX, "").toLowerCase())) {
    const role = givenRole ?? (await roleOf(parts));
    if (role) sets.push({ parts, role });
  }
  if (givenRole && sets.length > 1) {
    return showRefusal(`Choose one file as the ${givenRole}, or the parts of one shapefile.`);
  }
  for (const set of ROLES.flatMap((role) => sets.filter((one) => one.role === role))) {
    if (!(await openSet(desk, set))) return;
  }
}

// Gives the key of the upload, or null after showing why there is none.
/** @type {(desk: Desk, parts: File[]) => Promise<string | null>} */
async function uploadParts(desk, parts) {
  if (parts.some(({ size }) => size > desk.mostBytes)) {
    const problem = `${parts[0].name} is over ${desk.mostBytes / 1e6} MB.`;
    showRefusal(`${problem} Give it to geomfl serve at the start.`);
    return null;
  }
  /** @type {Reply} */
  let reply = {};
  await desk.queue.enqueue(async () => {
    for (const part of parts) {
      const query = new URLSearchParams({ upload: reply.upload ?? "", name: part.name });
      reply = await request(`/upload?${query}`, part);
      if (reply.refused) return showRefusal(reply.refused);
    }
  });
  return reply.upload ?? null;
}

// Gives whether the set was opened. The server is asked again after each answer.
/** @type {(desk: Desk, set: FileSet) => Promise<boolean>} */
async function openSet(desk, { parts, role }) {
  const upload = await uploadParts(desk, parts);
  if (upload === null) return false;
  /** @type {Record<string, string>} */
  const answers = {};
  while (true) {
    const { question, view } = await desk.act({ action: "open", role, upload, answers });
    if (!question) return Boolean(view);
    const answer = await ask(question);
    if (answer === null) return false;
    answers[question.option] = answer;
  }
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
function listenForFiles(desk) {
  on("input[type=file]", "change", (input) => {
    const files = [...(input.files ?? [])];
    input.value = "";
    openFiles(desk, files, input.dataset.role);
  });
  on("form.city", "submit", ({ elements }, event) => {
    event.preventDefault();
    desk.act({ action: "city", name: elements.city.value });
  });
  on("[data-pick]", "click", ({ dataset }) => $(`[data-role=${dataset.pick}]`).click());
  /** @param {DragEvent} event */
  const onDrag = (event) => {
    const dragged = event.dataTransfer;
    if (!dragged?.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", event.type === "dragover");
    if (event.type !== "drop") return;
    const hasFolder = [...dragged.items].some((item) => item.webkitGetAsEntry()?.isDirectory);
    if (hasFolder) showRefusal("That is a folder. Zip it, or drop the files in it.");
    else openFiles(desk, [...dragged.files]);
  };
  addEventListener("dragover", onDrag);
  addEventListener("dragleave", onDrag);
  addEventListener("drop", onDrag);
}
