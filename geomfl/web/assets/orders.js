// Shows the accepted moves as orders for the crews, which can be printed, copied or downloaded.
/* exported showOrders */

/** @type {(desk: Desk, order: Order, index: number) => HTMLElement} */
function orderItem(desk, order, index) {
  const { id, start, end, lapse, note } = order;
  const { where, drive } = taskWords(desk.view.notation, order);
  const what = nameAndPlace(id, where);
  if (note) what.append(el("span", { className: "lapse" }, `${note}.`));
  const onclick = () => desk.visit(id, [start.at, end.at]);
  return el(
    "li",
    { className: lapse && "lapsed" },
    el(
      "button",
      { type: "button", onclick, dataset: { key: `order ${index}` } },
      what,
      el("span", { className: "amount" }, drive),
    ),
  );
}

// The heading, and then a line for each order.
/** @type {(desk: Desk) => string[]} */
function orderLines({ view, scenario, current }) {
  const whose = view.scenarios.length > 1 ? `, scenario ${LETTERS[current]}` : "";
  const lines = (scenario.orders ?? []).map((order) => {
    const { where, drive } = taskWords(view.notation, order);
    const point = order.status === "removed" ? "" : `at ${order.end.at.join(", ")}`;
    const line = `${order.id}: ${where} ${point} ${drive && `(${drive})`}`.trim();
    if (order.lapse) return `No longer holds (${order.lapse.toLowerCase()}): ${line}`;
    return order.note ? `${line}. ${order.note}.` : line;
  });
  return [`Orders for the crews: ${view.names.roads}${whose}`, ...lines];
}

/** @type {(desk: Desk) => void} */
function printOrders(desk) {
  const [heading, ...lines] = orderLines(desk);
  const printed = `Printed ${new Date().toLocaleString()}. Drives are in minutes and seconds.`;
  const items = lines.map((line) => el("li", {}, line));
  fill("#order-sheet", el("h1", {}, heading), el("ol", {}, items), el("p", {}, printed));
  addEventListener("afterprint", () => fill("#order-sheet"), { once: true });
  print();
}

/** @type {(desk: Desk) => void} */
function showOrders(desk) {
  const { orders = [] } = desk.scenario;
  $("#orders").hidden = !orders.length;
  if (!orders.length) return fill("#orders");
  const status = el("span", { className: "basis", role: "status" });
  const copy = () =>
    navigator.clipboard.writeText(orderLines(desk).join("\n")).then(
      () => (status.textContent = "Copied."),
      () => showRefusal("The browser does not allow copying. Print the orders, or save them."),
    );
  const clear = async () => {
    const { view } = await desk.act({ action: "clear_orders", scenario: desk.current });
    if (view) $("[data-act=plan]").focus();
  };
  const items = orders.map((order, index) => orderItem(desk, order, index));
  fill(
    "#orders",
    el("h2", { tabIndex: -1, dataset: { key: "orders" } }, "Orders for the crews"),
    el("ul", { className: "rows" }, items),
    buttonRow(
      button("Print", () => printOrders(desk), { ariaLabel: "Print the orders" }),
      button("Copy", copy, { ariaLabel: "Copy the orders" }),
      button("Spreadsheet", () => desk.download("orders"), { title: "Save the orders as CSV" }),
      button("Clear", clear, { className: "link", ariaLabel: "Clear the orders" }),
      status,
    ),
  );
}
