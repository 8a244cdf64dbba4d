// Shows where the work is saved, offers earlier work, and changes from one project to another.
/* exported openedAsProject, showProjects, listenToProjects */

// A project is a ZIP file whose first member has this name, which stands at this offset.
const PROJECT_MARK = "geomfl-project";
const PROJECT_MARK_AT = 30;

/** @type {(file: File) => Promise<boolean>} */
async function isProject(file) {
  const head = file.slice(PROJECT_MARK_AT, PROJECT_MARK_AT + PROJECT_MARK.length).text();
  return /\.geomfl$/i.test(file.name) || (await head.catch(() => "")) === PROJECT_MARK;
}

/** @type {(desk: Desk, file: File) => Promise<void>} */
async function openProject(desk, file) {
  const { upload, refused } = await uploaded(desk, [file]);
  if (refused && refused !== CANCELLED) showRefusal(refused);
  if (upload) await changeProject(desk, { action: "open_project", upload });
}

// Gives whether a project is among the files. It is opened if it came alone.
/** @type {(desk: Desk, files: File[]) => Promise<boolean>} */
async function openedAsProject(desk, files) {
  const hasProject = (await Promise.all(files.map(isProject))).includes(true);
  if (hasProject && files.length === 1) await openProject(desk, files[0]);
  return hasProject;
}

/** @type {(offer: OfferedProject) => string} */
function titleOf({ name, place, file }) {
  return name || place || file;
}

/** @type {(offer: OfferedProject) => string} */
function savedWhen({ savedMs }) {
  return new Date(savedMs).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
}

// Offers saved work in the panel, since a desk that is started with files has no start screen.
/** @type {(desk: Desk, offer: OfferedProject) => HTMLElement} */
function earlierWork(desk, offer) {
  const resume = () => changeProject(desk, { action: "resume_project", key: offer.key });
  return el(
    "p",
    { className: "basis typed" },
    `This is a fresh start. “${titleOf(offer)}” was saved on ${savedWhen(offer)}. `,
    button("Go on with your work", resume, { className: "link" }),
  );
}

/** @type {(desk: Desk, offer: OfferedProject) => Promise<void>} */
async function forgetProject(desk, offer) {
  const isSure =
    offer.isLink ||
    (await ask({
      text: `Delete “${titleOf(offer)}”? This cannot be undone.`,
      option: "go_on",
      choices: [["yes", "Delete it"]],
      decline: "Keep it",
    }));
  if (!isSure) return;
  await desk.act({ action: "forget_project", key: offer.key });
  ($("#saved-work").querySelector("button") ?? $("#open-project")).focus();
}

/** @type {(desk: Desk, offer: OfferedProject) => HTMLElement} */
function offerRow(desk, offer) {
  const { key, name, place, file, isLink } = offer;
  const where = [name && place, isLink && file, savedWhen(offer)].filter(Boolean).join(" · ");
  const resume = button("", () => changeProject(desk, { action: "resume_project", key }), {
    dataset: { key },
  });
  resume.append(nameAndPlace(titleOf(offer), where));
  const verb = isLink ? "Unlist" : "Delete";
  const forget = button(verb, () => forgetProject(desk, offer), {
    className: "link",
    ariaLabel: `${verb} ${titleOf(offer)}`,
    title: isLink ? "The file itself stays where it is" : "",
    dataset: { key: `${verb} ${key}` },
  });
  return el("li", { className: "row" }, resume, forget);
}

// The control that was pressed goes with the old project, so the focus moves to the new one.
/** @type {(desk: Desk, action: Action) => Promise<void>} */
async function changeProject(desk, action) {
  if (!(await desk.act(action)).view) return;
  desk.pickTool("move");
  $(".panel").scrollTo(0, 0);
  const first = $("#saved-work").querySelector("button") ?? $("#open-project");
  const place = desk.panes.at(0)?.map.getContainer() ?? first;
  place.focus({ preventScroll: true });
}

/** @type {(desk: Desk) => Promise<void>} */
async function saveAsNamed(desk) {
  await desk.act({ action: "save_project", name: $("#project-name").value });
}

/** @type {(project: ProjectView) => string} */
function savedWhere({ failure, file, isSavedWork }) {
  if (failure) return "Your latest changes are not saved.";
  if (!file) return "Your work will be saved on this computer from your first change.";
  return isSavedWork
    ? "Saved on this computer as you work. The start screen will offer it."
    : `Saved as you work, in ${file}.`;
}

/** @type {(desk: Desk) => void} */
function showProjects(desk) {
  const { project } = desk.view;
  const hasRoads = Boolean(desk.scenario.baseMap);
  const rows = hasRoads ? [] : project.offered.map((offer) => offerRow(desk, offer));
  const heading = el("h2", {}, "Go on with your work");
  fill("#saved-work", rows.length > 0 && [heading, el("ul", {}, rows)]);
  const failure = [
    el("p", { className: "typed" }, el("b", {}, "Your work is not saved. "), project.failure),
    button("Try again", () => saveAsNamed(desk)),
    button("Save a copy", () => desk.download("project")),
  ];
  fill(
    "#saving",
    project.failure !== "" && el("div", { className: "unsaved" }, failure),
    paragraphs("basis", project.notices),
    hasRoads && project.offered.map((offer) => earlierWork(desk, offer)),
  );
  $("#project").hidden = project.isBlank && !project.file;
  showText($("#project-name"), project.name);
  $("#project-place").textContent = savedWhere(project);
  $("#project-folder").hidden = !project.file;
  $("#project-path").textContent = `${project.file}, in ${project.folder}`;
  fill("#project-remarks", paragraphs("basis", project.remarks));
}

/** @type {(desk: Desk) => void} */
function listenToProjects(desk) {
  // It is made here, so that it is not among the pickers of roads, fleet and demand.
  const picker = el("input", { type: "file", accept: ".geomfl,.zip" });
  picker.onchange = () => {
    const file = picker.files?.item(0);
    picker.value = "";
    if (file) openProject(desk, file);
  };
  on("[data-open-project]", "click", () => picker.click());
  whenTyped($("#project-name"), () => saveAsNamed(desk));
  on("#copy-project", "click", () => desk.download("project"));
  on("#start-again", "click", () => changeProject(desk, { action: "start_again" }));
}
