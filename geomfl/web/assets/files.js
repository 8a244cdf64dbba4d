// Files that the user picks or drops, and the questions that they raise.

const ROLES = [["fleet", "The fleet: where the vehicles stand"], ["demand", "The demand: calls or people"], ["roads", "The roads"]];
// Files that are dropped together are opened in this order: the others are checked against the roads.
const ORDER = ["roads", "demand", "fleet"];
const PART = /\.(shp|shx|dbf|prj|cpg|qpj|qix|sbn|sbx|shp\.xml|tab|dat|map|id|ind|mif|mid)$/i;

// Gives the answer, or null if the user would rather not.
function ask({ text, option, choices, picks }) {
  const dialog = $("#question");
  return new Promise((resolve) => {
    const answer = (value) => {
      dialog.close();
      resolve(value);
    };
    const form = (className, fields, read) =>
      el("form", { className, onsubmit: (event) => (event.preventDefault(), answer(read())) }, fields, el("button", { className: "button main" }, "Use"));
    const parts = choices.map(([value, label]) => button(label, () => answer(value)));
    if (picks === 2) {
      const lists = [0, 1].map((at) => el("select", {}, choices.map(([value], own) => el("option", { value, selected: own === at }, value))));
      const labels = ["East to west: longitude, or x", "North to south: latitude, or y"].map((name, at) => el("label", {}, name, lists[at]));
      parts.splice(0, Infinity, form("", labels, () => lists.map(({ value }) => value).join(",")));
    } else if (option === "crs") {
      const code = el("input", { placeholder: "A code, such as EPSG:27700", ariaLabel: "The system's code", required: true });
      const fits = choices.length ? "In each of these, the places lie on your roads." : "The file's publisher knows which.";
      parts.unshift(el("p", {}, fits));
      parts.push(form("row", code, () => code.value));
    }
    $("#asked").textContent = text;
    $("#choices").replaceChildren(...parts);
    dialog.oncancel = $("#never-mind").onclick = () => answer(null);
    dialog.showModal();
  });
}

function roleOf([{ name }]) {
  if (/\.(osm|pbf|graphml)(\.(gz|bz2|zip))?$/i.test(name)) return "roads";
  if (/\.tiff?(\.(gz|zip))?$/i.test(name)) return "demand";
  return ask({ text: `What does ${name} hold?`, choices: ROLES });
}

// A shapefile is several files of one name.
async function openFiles(desk, files, role) {
  const sets = [];
  for (const parts of grouped(files, ({ name }) => name.replace(PART, "").toLowerCase())) {
    sets.push({ parts, role: role ?? (await roleOf(parts)) });
  }
  if (role && sets.length > 1) return refuse(`Choose one file as the ${role}, or the parts of one shapefile.`);
  for (const set of ORDER.flatMap((one) => sets.filter(({ role }) => role === one))) {
    if (!(await openSet(desk, set))) return;
  }
}

async function openSet(desk, { parts, role }) {
  let upload = "", reply = {};
  if (parts.some(({ size }) => size > desk.mostBytes)) {
    return refuse(`${parts[0].name} is over ${desk.mostBytes / 1e6} MB. Give it to geomfl serve at the start.`);
  }
  await desk.queue.join(async () => {
    for (const part of parts) {
      reply = await request(`/upload?${new URLSearchParams({ upload, name: part.name })}`, part);
      if (reply.refused) return;
      upload = reply.upload;
    }
  });
  if (reply.refused) return refuse(reply.refused);
  for (const answers = {}; ; ) {
    const { question, view } = await desk.act({ action: "open", role, upload, answers });
    if (!question) return Boolean(view);
    if ((answers[question.option] = await ask(question)) === null) return false;
  }
}

function listenForFiles(desk) {
  for (const input of all("input[type=file]")) {
    input.onchange = () => {
      const files = [...input.files];
      input.value = "";
      openFiles(desk, files, input.dataset.role);
    };
  }
  for (const one of all("[data-pick]")) one.onclick = () => $(`[data-role=${one.dataset.pick}]`).click();
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type !== "drop") return;
      if ([...event.dataTransfer.items].some((item) => item.webkitGetAsEntry()?.isDirectory)) refuse("That is a folder. Zip it, or drop the files in it.");
      else openFiles(desk, [...event.dataTransfer.files]);
    });
  }
}
