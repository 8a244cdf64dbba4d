// Shows a plan's moves, to tick and accept, and what can be downloaded.
/* exported hasOffer, taskWords, showProposal, turnToPlan, showDownloads */

// A plan is on offer until the user accepts or discards it.
/** @type {(scenario: Scenario) => boolean} */
function hasOffer({ proposal }) {
  return Boolean(proposal && !proposal.accepted);
}

// The ticks that the server has yet to confirm. Until it does, an earlier reply must not undo them.
/** @type {Ticks | null} */
let sentTicks = null;

/** @type {(notation: Notation, task: Task) => {where: string, drive: string}} */
function taskWords(notation, task) {
  const { status, start, end } = task;
  if (status === "added") return { where: `New, at ${end.name}`, drive: "" };
  if (status === "removed") return { where: `Withdrawn from ${start.name}`, drive: "" };
  return {
    where: `${start.name} → ${end.name}`,
    drive: driveText(notation, /** @type {Vehicle} */ (task)),
  };
}

/** @type {(desk: Desk, move: Move, checked: boolean, onchange: () => void) => HTMLElement} */
function moveItem(desk, move, checked, onchange) {
  const { id, status, start, end, worth } = move;
  const box = el("input", {
    type: "checkbox",
    value: id,
    checked,
    onchange,
    ariaLabel: `${status === "added" ? "Add" : status === "removed" ? "Remove" : "Move"} ${id}`,
    dataset: { key: `tick ${id}` },
  });
  const { where, drive } = taskWords(desk.view.notation, move);
  const onclick = () => desk.visit(id, [start.at, end.at]);
  const summary = el(
    "button",
    { type: "button", onclick, dataset: { key: `move ${id}` } },
    nameAndPlace(id, where),
    el("span", { className: "amount" }, worth || "–", el("small", {}, drive)),
  );
  return el("li", {}, box, summary);
}

/** @type {(moves: Move[]) => string} */
function countOfMoves(moves) {
  return counted(moves.length, moves.every(({ status }) => status === "moved") ? "move" : "change");
}

/** @type {(desk: Desk, proposal: Proposal) => Ticks} */
function ticksOf({ current: scenario }, { key: offer, moves }) {
  if (sentTicks?.offer === offer && sentTicks.scenario === scenario) return sentTicks;
  return { scenario, offer, ids: moves.filter(({ ticked }) => ticked).map(({ id }) => id) };
}

/** @type {(desk: Desk, proposal: Proposal) => Child[]} */
function offerButtons(desk, proposal) {
  const { moves } = proposal;
  const { length: ticked } = ticksOf(desk, proposal).ids;
  const accept = async () => {
    const { view } = await desk.act({ action: "accept", ...ticksOf(desk, proposal) });
    if (!view) return;
    $("#orders").querySelector("h2")?.focus({ preventScroll: true });
    $("#orders").scrollIntoView({ block: "nearest" });
  };
  const discard = async () => {
    const { view } = await desk.act({ action: "discard", scenario: desk.current });
    if (view) $("[data-act=plan]").focus();
  };
  const toggleAll = () => sendTicks(desk, proposal, ticked ? [] : moves.map(({ id }) => id));
  return [
    moves.length > 0 &&
      button(ticked === moves.length ? "Accept all" : `Accept ${ticked}`, accept, {
        className: "button main",
        disabled: !ticked,
        dataset: { key: "accept" },
      }),
    button(moves.length ? "Discard" : "OK", discard),
    moves.length > 1 &&
      button(ticked ? "Untick all" : "Tick all", toggleAll, {
        className: "link",
        dataset: { key: "all" },
      }),
  ];
}

/** @type {(desk: Desk, proposal: Proposal, ids: string[]) => Promise<void>} */
async function sendTicks(desk, proposal, ids) {
  const ticks = (sentTicks = { ...ticksOf(desk, proposal), ids });
  await desk.act({ action: "tick", ...ticks });
  if (sentTicks !== ticks) return;
  sentTicks = null;
  showProposal(desk);
}

/** @type {(desk: Desk) => void} */
function showProposal(desk) {
  const { proposal } = desk.scenario;
  if (!proposal) return fill("#proposal");
  const { moves, gains, sentences, warnings } = proposal;
  const { ids } = ticksOf(desk, proposal);
  const howMany = countOfMoves(moves);
  if (proposal.accepted) {
    return fill(
      "#proposal",
      el("h2", { className: "accepted" }, `Accepted ${ids.length} of ${howMany}`),
    );
  }
  const onTick = () => {
    const ticked = all("#proposal input").filter(({ checked }) => checked);
    sendTicks(
      desk,
      proposal,
      ticked.map(({ value }) => value),
    );
  };
  const inOrder = `${howMany}, in the order in which to make them`;
  const title = proposal.title || (moves.length ? inOrder : "No move is worth its cost");
  const items = moves.map((move) => moveItem(desk, move, ids.includes(move.id), onTick));
  const isWhole = ids.length === moves.length;
  const inPart =
    "The figures are for what is ticked. The gains are those within the whole plan, and its " +
    "proof holds only with everything ticked.";
  fill(
    "#proposal",
    el("h2", { tabIndex: -1, dataset: { key: "title" } }, title),
    paragraphs("proof", [gains]),
    buttonRow(offerButtons(desk, proposal)),
    el("ul", { className: "rows" }, items),
    paragraphs("proof warning", warnings),
    isWhole && proposal.sections.flatMap((section) => sectionOf(section)),
    paragraphs("proof", isWhole ? sentences : [inPart]),
  );
}

// Brings a plan that has just been made into view, and gives it the focus.
/** @type {(desk: Desk) => void} */
function turnToPlan(desk) {
  desk.pickTool("move");
  $(".panel").scrollTo(0, 0);
  $("#proposal").querySelector("h2")?.focus({ preventScroll: true });
}

/** @type {(desk: Desk) => void} */
function showDownloads(desk) {
  const { proposal, command } = desk.scenario;
  const letter = desk.view.scenarios.length > 1 ? LETTERS[desk.current] : "";
  const whose = letter && ` in scenario ${letter}`;
  $("#download").dataset.letter = letter;
  $("#download").ariaLabel = "Download";
  $("#download").title = `The figures, the fleet and the moves that are shown${whose}`;
  if (!command) return fill("#downloads");
  const ticked = proposal?.moves.filter((move) => move.ticked).length ?? 0;
  const isWhole = ticked === proposal?.moves.length;
  /** @type {(text: string, plan?: boolean) => HTMLElement} */
  const download = (text, plan) => button(text, () => desk.download("shown", { plan }));
  /** @type {(text: string, line: string) => HTMLElement[]} */
  const typed = (text, line) => [
    el("p", { className: "basis" }, text),
    el("code", { className: "typed" }, line),
  ];
  const part = proposal && !isWhole && ticked > 0 && `${ticked} of ${countOfMoves(proposal.moves)}`;
  fill(
    "#downloads",
    letter && el("p", { className: "basis" }, `These are of scenario ${letter}.`),
    part && download(`Download what is shown: ${part}`),
    proposal && download("Download the whole plan", true),
    !(hasOffer(desk.scenario) && ticked) && download("Download the fleet as it stands", false),
    isWhole && proposal.command
      ? typed("In the unpacked folder, this command makes the plan again:", proposal.command)
      : typed("In the unpacked folder, this command gives the figures that are shown:", command),
  );
}
