// Shows all that the desk says in words and figures. Each part is made anew from the latest view.
/* exported showSidebar, showLists */

/** @type {(desk: Desk) => void} */
function showSidebar(desk) {
  // A pane looks after its own focus, which spares each drag the layout that `keepingFocus` forces.
  if (focusWithin($("#panes"))) showParts(desk);
  else keepingFocus(() => showParts(desk));
}

/** @type {(desk: Desk) => void} */
function showParts(desk) {
  const { view, scenario } = desk;
  const { after, vehicles, closures } = scenario;
  const hasRoads = Boolean(scenario.baseMap);
  const has = {
    roads: hasRoads,
    nothing: !hasRoads,
    vehicles: vehicles.length,
    figures: after,
    demand: view.names.demand,
    closures: closures.length,
    warnings: after?.warnings.length,
    profiles: view.hasProfiles,
    one: after && view.scenarios.length === 1,
  };
  for (const part of all("[data-needs]")) part.hidden = !has[part.dataset.needs];
  $("[data-view=change]").disabled = !view.scenarios.some(({ before }) => before);
  $("[data-act=undo]").disabled = !view.canUndo;
  $("[data-act=redo]").disabled = !view.canRedo;
  $("#place").textContent = hasRoads ? ` · ${view.names.roads}` : "";
  document.title = `Planning desk${$("#place").textContent}`;
  showHeadline(desk);
  showFigures(desk);
  showProposal(desk);
  showOrders(desk);
  showOptions(desk);
  showLists(desk);
  showSimulation(desk);
  showSources(desk);
  showDownloads(desk);
  showProjects(desk);
  showStudies(desk);
  showChosen(desk);
  showLegend(desk);
}

/** @type {(desk: Desk, vehicle: DeskVehicle) => HTMLElement} */
function vehicleItem(desk, { id, label, status, fixed, busy, end, share }) {
  const pinClass = `pin ${status}${fixed ? " fixed" : ""}`;
  const ifFree = status === "busy" ? "Set aside" : `${rounded(100 * share, 2)} %`;
  const amount = busy ? "Busy" : ifFree;
  const onclick = () => desk.visit(id, [end.at]);
  const summary = el(
    "button",
    { type: "button", ariaCurrent: String(id === desk.chosenId), onclick, dataset: { key: id } },
    el("span", { className: pinClass, ariaHidden: "true" }, el("bdi", {}, label)),
    nameAndPlace(id, end.name),
    el("span", { className: "amount", title: "Share of demand served" }, amount),
  );
  return el("li", {}, summary);
}

/** @type {(desk: Desk, closure: Closure) => HTMLElement} */
function closureItem(desk, { name, wkt, what, stillOpen }) {
  const reopen = () => desk.act({ action: "reopen", scenario: desk.current, wkt });
  return el(
    "li",
    {},
    el("span", { className: "sign" }),
    nameAndPlace(name, what),
    button("Open it", reopen, {
      className: "link",
      ariaLabel: `Open ${name}`,
      dataset: { key: wkt },
    }),
    paragraphs("cut-off", [stillOpen]),
  );
}

/** @type {(desk: Desk) => void} */
function showLists(desk) {
  const { vehicles, closures } = desk.scenario;
  const busy = vehicles.filter((one) => one.busy).length;
  $("#vehicle-count").textContent =
    counted(vehicles.length, "vehicle") + (busy ? `, ${busy} busy` : "");
  fill("#vehicles", $("#listing").open ? vehicles.map((one) => vehicleItem(desk, one)) : []);
  const shut = closures.map((one) => closureItem(desk, one));
  fill("#closures", shut);
}

/** @type {(desk: Desk) => void} */
function showChosen(desk) {
  const vehicle = desk.scenario.vehicles.find(({ id }) => id === desk.chosenId);
  const field = $("#vehicle-name");
  const owner = `${desk.current} ${vehicle?.id}`;
  // What was typed belongs to the vehicle that was chosen until now.
  if (field.dataset.owner !== owner && field.value !== field.defaultValue) field.blur();
  field.dataset.owner = owner;
  $("#chosen").hidden = !vehicle;
  $("#hint").hidden = Boolean(vehicle);
  if (!vehicle) return fill("#vehicle-tools");
  const { busy, fixed, kind } = vehicle;
  const scenario = desk.current;
  let { id } = vehicle;
  showText(field, id);
  // A click on a button ends the typing, and is then meant for the vehicle under its new name.
  whenTyped(field, (text) => {
    const name = text.normalize().trim().replace(/\s+/g, " ");
    desk.act({ action: "rename", scenario, id, name });
    const isFree = name && desk.scenario.vehicles.every((one) => one.id !== name);
    if (isFree && desk.chosenId === id) desk.chosenId = id = name;
  });
  const kinds = [...new Set([...(desk.scenario.kinds ?? []), kind])].map((one) => [
    one,
    one || "No kind",
  ]);
  const kindList = dropDown("kind", kinds, kind, (kind) =>
    desk.act({ action: "kind", scenario, id, kind }),
  );
  kindList.ariaLabel = "Its kind";
  fill(
    "#vehicle-tools",
    kindList.length > 1 && kindList,
    button("Busy", () => desk.act({ action: "mark", scenario, id, busy: !busy }), {
      ariaPressed: String(busy),
      title: "Out on a call (B)",
    }),
    button("Pinned", () => desk.act({ action: "mark", scenario, id, fixed: !fixed }), {
      ariaPressed: String(fixed),
      title: "No plan moves it (P)",
    }),
    button("Remove", () => desk.act({ action: "remove", scenario, id }), { title: "Delete" }),
    button("✕", () => desk.choose(scenario, null), { ariaLabel: "Close", className: "link" }),
  );
}
