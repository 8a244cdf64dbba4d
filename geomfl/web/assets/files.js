// Opens the files that the user picks or drops, and asks the questions that an action raises.
/* exported ask, withAnswer, uploaded, showSources, listenForFiles */

// Files that are dropped together are opened in this order, as the roads check the others.
/** @type {Record<Role, [title: string, choice: string]>} */
const ROLE_WORDS = {
  roads: ["Roads", "The roads"],
  calibration: ["Calibration", "A calibration"],
  log: ["Dispatch export", "A dispatch export: calls with their times"],
  demand: ["Demand", "The demand: calls or people"],
  fleet: ["Fleet", "The fleet: where the vehicles stand"],
  hospitals: ["Hospitals", "Hospitals: where patients are taken"],
  candidates: [
    "Candidate sites",
    "Candidate sites: the only places to which a plan moves vehicles",
  ],
  zones: ["Zones", "Zones, such as wards, that get figures of their own"],
  speeds: ["Speeds", "Speeds by class of road"],
  closures: ["Closures", "Closures: roads that are shut"],
};
const ROLES = /** @type {Role[]} */ (Object.keys(ROLE_WORDS));
const MAIN_ROLES = /** @type {const} */ (["roads", "fleet", "demand"]);
const PART_SUFFIX = /\.(shp|shx|dbf|prj|cpg|qpj|qix|sbn|sbx|shp\.xml|tab|dat|map|id|ind|mif|mid)$/i;
const MAIN_PART = /\.(shp|tab|mif)$/i;
// The server holds only so many uploads that are not in use.
const MOST_HELD = 8;
const WAITS = "It will be opened once there are roads.";
const UNUSED_KEY = `unused ${TOKEN}`;
const DECLINED = "You chose not to open it.";

// Each dropped file that is not on the desk, with the reason. It stays until the user clears it.
/** @type {Map<string, string>} */
const unusedFiles = new Map(JSON.parse(sessionStorage.getItem(UNUSED_KEY) ?? "[]"));
/** @type {FileSet[]} */
const awaitingRoads = [];
// One drop is dealt with at a time, and so is one question.
let lastDrop = Promise.resolve();
/** @type {Promise<unknown>} */
let lastQuestion = Promise.resolve();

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
  if (option === "timezone") {
    const own = Intl.DateTimeFormat().resolvedOptions().timeZone;
    const zones = [...new Set([own, ...Intl.supportedValuesOf("timeZone")])];
    const list = el(
      "select",
      { ariaLabel: "The time zone" },
      zones.map((value) => el("option", { value }, value)),
    );
    return [answerForm("row", [list], () => answer(list.value)), ...buttons];
  }
  if (option !== "crs") return buttons;
  const code = el("input", {
    placeholder: "A code, such as EPSG:27700",
    ariaLabel: "The system's code",
    required: true,
  });
  return [...buttons, answerForm("row", [code], () => answer(code.value))];
}

// Gives the user's answer, or null if they decline.
/** @type {(question: Question) => Promise<string | null>} */
function ask(question) {
  const answered = lastQuestion.then(() => askNow(question));
  lastQuestion = answered;
  return answered;
}

/** @type {(question: Question) => Promise<string | null>} */
function askNow(question) {
  const { text, option, lines = [], decline = "Do not open it" } = question;
  const dialog = $("#question");
  const isLoss = option === "go_on";
  return new Promise((resolve) => {
    /** @param {string | null} value */
    const answer = (value) => {
      dialog.close();
      resolve(value);
    };
    $("#asked").textContent = text;
    fill("#details", isLoss ? el("ul", {}, listItems(lines)) : paragraphs("", lines));
    $("#choices").replaceChildren(...answerControls(question, answer));
    $("#never-mind").textContent = decline;
    dialog.classList.toggle("loss", isLoss);
    dialog.oncancel = $("#never-mind").onclick = () => answer(null);
    dialog.showModal();
    // A second press of Enter must not drop the work.
    if (isLoss) $("#never-mind").focus();
  });
}

// Gives the action to send again, with the user's answer added, or null if they decline.
/** @type {(action: Action, question: FileQuestion) => Promise<Action | null>} */
async function withAnswer(action, question) {
  const answer = await ask(question);
  if (answer === null) return null;
  return { ...action, answers: { ...action.answers, [question.option]: answer } };
}

// The parts of a shapefile or a MapInfo table make one set, and any other file is one by itself.
/** @type {(files: File[]) => FileSet[]} */
function setsOf(files) {
  /** @type {(file: File) => string} */
  const key = (file) =>
    PART_SUFFIX.test(file.name)
      ? file.name.replace(PART_SUFFIX, "").toLowerCase()
      : `/${files.indexOf(file)}`;
  return [...grouped(files, key)].map((parts) => ({
    parts,
    name: (parts.find(({ name }) => MAIN_PART.test(name)) ?? parts[0]).name,
  }));
}

/** @type {(desk: Desk, name: string, reason: string) => void} */
function noteUnused(desk, name, reason) {
  const isNamed = reason.startsWith(name);
  unusedFiles.set(name, isNamed ? reason : `${name}: ${reason}`);
  showUnused(desk);
}

/** @type {(desk: Desk, files: File[], role?: Role) => Promise<void>} */
async function openFiles(desk, files, role) {
  const sets = setsOf(files);
  for (const { name } of sets) unusedFiles.delete(name);
  showUnused(desk);
  /** @type {(reason: string) => void} */
  const refuseAll = (reason) => sets.forEach(({ name }) => noteUnused(desk, name, reason));
  if (await openedAsProject(desk, files)) {
    if (sets.length > 1) refuseAll("A project is opened by itself. Drop it alone.");
    else if (!$("#refusal").hidden) refuseAll($("#reason").textContent);
  } else if (role && sets.length > 1) {
    const problem = `Choose one file as the ${role}, or the parts of one shapefile.`;
    showRefusal(problem);
    refuseAll(problem);
  } else {
    const known = role ? sets.map((set) => ({ ...set, role })) : await withRoles(desk, sets);
    await openSets(desk, known);
  }
}

// Gives the sets that have a role. The server says which it may be, and the user is asked the rest.
/** @type {(desk: Desk, sets: FileSet[]) => Promise<FileSet[]>} */
async function withRoles(desk, sets) {
  /** @type {[FileSet, Roles][]} */
  const read = [];
  for (const set of sets) {
    let reply = await uploaded(desk, set.parts);
    const { upload } = reply;
    if (upload)
      await desk.queue.enqueue(async () => void (reply = await request("/roles", { upload })));
    if (reply.refused === CANCELLED) {
      for (const { name } of sets) if (!unusedFiles.has(name)) noteUnused(desk, name, CANCELLED);
      return [];
    }
    if (reply.roles) read.push([sets.length > MOST_HELD ? set : { ...set, upload }, reply.roles]);
    else noteUnused(desk, set.name, reply.refused ?? DECLINED);
    if (reply.refused && sets.length === 1) showRefusal(reply.refused);
  }
  /** @type {FileSet[]} */
  const chosen = [];
  for (const evidence of ["content", "clue", ""]) {
    for (const [set, roles] of read.filter(([, own]) => own.evidence === evidence)) {
      const role = evidence === "content" ? roles.likely[0] : await roleOf(set, roles, chosen);
      const rival = chosen.find((one) => one.role === role && role !== "closures");
      if (!role) noteUnused(desk, set.name, DECLINED);
      else if (rival) noteUnused(desk, set.name, onlyOne(role, rival));
      else chosen.push({ ...set, role });
    }
  }
  return chosen;
}

/** @type {(role: Role, rival: FileSet) => string} */
function onlyOne(role, rival) {
  const title = ROLE_WORDS[role][0].toLowerCase();
  return `The desk takes one file as the ${title}, and ${rival.name} was dropped as that too.`;
}

// Asks what a file holds. If its name gives no clue and another file has taken the likeliest role,
// the second likeliest is offered first.
/** @type {(set: FileSet, roles: Roles, chosen: FileSet[]) => Promise<Role | undefined>} */
async function roleOf({ name }, { likely, evidence }, chosen) {
  const [first, second, ...rest] = likely;
  const isTaken = !evidence && chosen.some(({ role }) => role === first);
  const offered = isTaken ? [second, first, ...rest] : likely;
  const answer = await ask({
    text: `What does ${name} hold?`,
    choices: offered.map((role) => [role, ROLE_WORDS[role][1]]),
  });
  return offered.find((role) => role === answer);
}

// A file that fails does not hold up the others, but Cancel stops them all.
/** @type {(desk: Desk, sets: FileSet[]) => Promise<void>} */
async function openSets(desk, sets) {
  let isCancelled = false;
  for (const role of ROLES) {
    for (const { parts, name, upload: held } of sets.filter((one) => one.role === role)) {
      /** @type {Reply} */
      let reply = { upload: held };
      if (isCancelled) reply = { refused: CANCELLED };
      else if (!held) reply = await uploaded(desk, parts);
      const { upload } = reply;
      const scenario = desk.current;
      if (upload)
        reply = await desk.act({ action: "open", role, upload, scenario }, { quiet: true });
      const { view, declined, refused = declined ? DECLINED : "Drop it again." } = reply;
      isCancelled = refused === CANCELLED;
      if (view) unusedFiles.delete(name);
      else noteUnused(desk, name, refused);
      if (refused === WAITS) awaitingRoads.push({ parts, name, role });
      else if (reply.refused && !isCancelled && sets.length === 1) showRefusal(refused);
    }
  }
  showUnused(desk);
}

// Gives the key of the upload, or why there is none.
/** @type {(desk: Desk, parts: File[]) => Promise<Reply>} */
async function uploaded(desk, parts) {
  const large = parts.find(({ size }) => size > desk.mostBytes);
  if (large) {
    const problem = `${large.name} is over ${desk.mostBytes / 1e6} MB.`;
    return { refused: `${problem} Open a smaller part of it, or name it when you start the desk.` };
  }
  /** @type {Reply} */
  let reply = { refused: CANCELLED };
  await desk.queue.enqueue(async () => {
    for (const part of parts) {
      const query = new URLSearchParams({ upload: reply.upload ?? "", name: part.name });
      reply = await request(`/upload?${query}`, part);
      if (reply.refused) return;
    }
  });
  return reply;
}

/** @type {(work: () => Promise<void>) => void} */
function afterLastDrop(work) {
  lastDrop = lastDrop.then(work).catch(reportError);
}

/** @type {(desk: Desk) => void} */
function showUnused({ view }) {
  const lines = [...view.aside, ...unusedFiles.values()];
  // The lines outlast a reload, but a file that waits for roads does not.
  const kept = JSON.stringify([...unusedFiles]);
  sessionStorage.setItem(UNUSED_KEY, kept.replaceAll(WAITS, "Drop it again once there are roads."));
  $("#unused").hidden = !lines.length;
  const shown = $("#unused-files").textContent;
  // A live region that is filled anew is read out anew.
  if (shown !== lines.join("")) fill("#unused-files", listItems(lines));
  if (lines.some((line) => !shown.includes(line))) $(".panel").scrollTo(0, 0);
}

/** @type {(desk: Desk, role: Role) => HTMLElement} */
function otherSource(desk, role) {
  const [title] = ROLE_WORDS[role];
  const takeOff = button("Take it off", () => takeOffDesk(desk, role), {
    className: "link",
    ariaLabel: `Take off the ${title.toLowerCase()}`,
    dataset: { key: role },
  });
  const name = el("bdi", {}, desk.view.names[role] ?? "");
  return el(
    "div",
    { className: "source" },
    el(
      "div",
      { className: "row" },
      el("span", { className: "what" }, el("b", {}, title), " ", name),
      takeOff,
    ),
    el("ul", { className: "basis" }, listItems(desk.view.notes[role] ?? [])),
  );
}

// The button that was pressed goes with its file, so the focus moves to the list's heading.
/** @type {(desk: Desk, role: Role) => Promise<void>} */
async function takeOffDesk(desk, role) {
  const { view } = await desk.act({ action: "take_off", role });
  if (view) $("#sources").querySelector("summary")?.focus({ preventScroll: true });
}

/** @type {(desk: Desk) => void} */
function showSources(desk) {
  const { view, scenario } = desk;
  const none = { roads: "None yet", fleet: "None yet", demand: "Estimated from the streets" };
  for (const role of MAIN_ROLES) {
    $(`[data-name=${role}]`).textContent = view.names[role] || none[role];
    const notes = (view.notes[role] ?? []).filter((note) => !view.aside.includes(note));
    fill(`[data-notes=${role}]`, listItems(notes));
  }
  const others = ROLES.filter((role) => view.names[role] && !(role in none));
  fill(
    "#other-sources",
    others.map((role) => otherSource(desk, role)),
  );
  if (!scenario.vehicles.length) $("#sources").open = true;
  showUnused(desk);
  if (view.names.roads && awaitingRoads.length) {
    const sets = awaitingRoads.splice(0);
    afterLastDrop(() => openSets(desk, sets));
  }
}

/** @type {(desk: Desk) => void} */
function listenForFiles(desk) {
  on("input[type=file]", "change", (input) => {
    const files = [...(input.files ?? [])];
    const { role } = input.dataset;
    input.value = "";
    if (role) afterLastDrop(() => openFiles(desk, files, role === "any" ? undefined : role));
  });
  on("form.city", "submit", ({ elements }, event) => {
    event.preventDefault();
    desk.act({ action: "city", name: elements.city.value });
  });
  on("[data-pick]", "click", ({ dataset }) => $(`[data-role=${dataset.pick}]`).click());
  on("#no-fleet", "click", () => takeOffDesk(desk, "fleet"));
  on("#forget-unused", "click", () => {
    unusedFiles.clear();
    awaitingRoads.length = 0;
    $("#sources").querySelector("summary")?.focus({ preventScroll: true });
    if (desk.view.aside.length) desk.act({ action: "forget_aside" });
    else showUnused(desk);
  });
  /** @param {DragEvent} event */
  const onDrag = (event) => {
    const dragged = event.dataTransfer;
    if (!dragged?.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", event.type === "dragover");
    if (event.type !== "drop") return;
    const entries = [...dragged.items].map((item) => item.webkitGetAsEntry());
    const folders = entries.flatMap((entry) => (entry?.isDirectory ? entry.name : []));
    const problem = "That is a folder. Zip it, or drop the files in it.";
    for (const name of folders) noteUnused(desk, name, problem);
    const files = [...dragged.files].filter(({ name }) => !folders.includes(name));
    if (files.length) afterLastDrop(() => openFiles(desk, files));
    else showRefusal(problem);
  };
  addEventListener("dragover", onDrag);
  addEventListener("dragleave", onDrag);
  addEventListener("drop", onDrag);
}
