// Shows a plan's moves, to tick and accept, and what can be downloaded.
/* exported hasOffer, showProposal, showDownloads */

// A plan is on offer until the user accepts or discards it.
/** @type {(scenario: Scenario) => boolean} */
function hasOffer({ proposal }) {
  return Boolean(proposal && !proposal.accepted);
}

/** @type {(desk: Desk, move: Move, onTick: () => void) => HTMLElement} */
function moveItem(desk, move, onTick) {
  const { id, ticked, start, end, worth } = move;
  const box = el("input", {
    type: "checkbox",
    value: id,
    checked: ticked,
    onchange: onTick,
    ariaLabel: `Move ${id}`,
    dataset: { key: `tick ${id}` },
  });
  const drive = el("small", {}, driveText(desk.view.notation, move));
  const onclick = () => desk.visit(id, [start.at, end.at]);
  const summary = el(
    "button",
    { type: "button", onclick, dataset: { key: `move ${id}` } },
    nameAndPlace(id, `${start.name} → ${end.name}`),
    el("span", { className: "amount" }, worth || "–", drive),
  );
  return el("li", {}, box, summary);
}

/** @type {(desk: Desk) => void} */
function showProposal(desk) {
  const { proposal } = desk.scenario;
  if (!proposal) return fill("#proposal");
  const { moves } = proposal;
  const hasMoves = moves.length > 0;
  const ticked = moves.filter((move) => move.ticked).length;
  const howMany = counted(moves.length, "move");
  if (proposal.accepted) return fill("#proposal", el("h2", {}, `Accepted ${ticked} of ${howMany}`));

  const sendTicks = () => {
    const ids = all("#proposal input")
      .filter((box) => box.checked)
      .map((box) => box.value);
    desk.act({ action: "tick", scenario: desk.current, ids });
  };
  const toggleAll = () => {
    for (const box of all("#proposal input")) box.checked = !ticked;
    sendTicks();
  };
  const accept = () => desk.act({ action: "accept", scenario: desk.current });
  const discard = () => desk.act({ action: "discard", scenario: desk.current });
  const buttons = [
    hasMoves &&
      button(ticked === moves.length ? "Accept all" : `Accept ${ticked}`, accept, {
        className: "button main",
        disabled: !ticked,
        dataset: { key: "accept" },
      }),
    button(hasMoves ? "Discard" : "OK", discard),
    moves.length > 1 &&
      button(ticked ? "Untick all" : "Tick all", toggleAll, {
        className: "link",
        dataset: { key: "all" },
      }),
  ];
  const notes =
    ticked < moves.length
      ? ["The gains and the proof are for the whole plan; the figures are for the ticked moves."]
      : [];
  const title = hasMoves
    ? `${howMany}, in the order in which to make them`
    : "No move is worth its cost";
  const items = moves.map((move) => moveItem(desk, move, sendTicks));
  fill(
    "#proposal",
    el("h2", { tabIndex: -1 }, title),
    paragraphs("proof", proposal.sentences.slice(0, 1)),
    el("div", { className: "row" }, buttons),
    el("ul", { className: "rows" }, items),
    paragraphs("proof", notes),
    paragraphs("proof", [...proposal.sentences.slice(1), ...proposal.warnings]),
  );
}

/** @type {(desk: Desk) => void} */
function showDownloads(desk) {
  const { proposal, command } = desk.scenario;
  /** @type {(text: string, isPlan: boolean, commandLine: string) => HTMLElement[]} */
  const download = (text, isPlan, commandLine) => [
    button(text, () => desk.download(isPlan)),
    el("p", { className: "basis" }, "In the unpacked folder, this command gives the same:"),
    el("code", { className: "typed" }, commandLine),
  ];
  fill(
    "#downloads",
    proposal ? download("Download the whole plan", true, proposal.command) : [],
    command && !hasOffer(desk.scenario)
      ? download("Download the fleet as it stands", false, command)
      : [],
  );
}
