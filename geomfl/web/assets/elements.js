// Makes and replaces the elements of the page. Users' text is only ever set as text.
/* exported LETTERS, pressed, el, button, buttonRow, dropDown, paragraphs, listItems, textTable, focusWithin, keepingFocus, fill, showText, whenTyped, counted, capitalised, nameAndPlace */

const LETTERS = ["A", "B"];

// A button that is replaced while it is being pressed would lose the click, so `fill` waits.
/** @type {Pressed} */
const pressed = { node: null, missedUpdate: false };

/** @type {(children: Children) => (Node | string)[]} */
function present(children) {
  return children.flat().filter((child) => typeof child === "string" || child instanceof Node);
}

// Makes an element. Children that are strings become text nodes, so no name can run as HTML.
/** @type {MakeElement} */
function el(tag, { dataset, ...properties }, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  Object.assign(element.dataset, dataset);
  element.append(...present(children));
  return element;
}

/** @type {(text: string, onclick: () => void, properties?: Properties<"button">) => HTMLElement} */
function button(text, onclick, properties = {}) {
  return el(
    "button",
    { type: "button", className: "button", onclick, dataset: { key: text }, ...properties },
    text,
  );
}

/** @type {(...children: Children) => HTMLElement} */
function buttonRow(...children) {
  return el("div", { className: "row" }, ...children);
}

// Each choice is a value and its text.
/** @type {(key: string, choices: string[][], chosen: string, pick: (value: string) => void) => HTMLSelectElement} */
function dropDown(key, choices, chosen, pick) {
  const options = choices.map(([value, text]) =>
    el("option", { value, selected: value === chosen }, text),
  );
  const list = el("select", { dataset: { key } }, options);
  list.onchange = () => pick(list.value);
  return list;
}

// An empty text makes no paragraph.
/** @type {(className: string, texts: string[]) => HTMLElement[]} */
function paragraphs(className, texts) {
  return texts.filter(Boolean).map((text) => el("p", { className: `${className} typed` }, text));
}

/** @type {(texts: string[]) => HTMLElement[]} */
function listItems(texts) {
  return texts.map((text) => el("li", { className: "li typed" }, text));
}

// The first `textColumns` hold words, and the others figures.
/** @type {(header: string[], rows: string[][], textColumns?: number) => HTMLElement} */
function textTable(header, rows, textColumns = 0) {
  /** @type {(tag: "th" | "td", texts: string[]) => HTMLElement} */
  const row = (tag, texts) =>
    el(
      "tr",
      {},
      texts.map((text, at) =>
        el(at ? tag : "th", at < textColumns ? { className: "words" } : {}, text),
      ),
    );
  const body = rows.map((texts) => row("td", texts));
  return el("table", {}, el("thead", {}, row("th", header)), el("tbody", {}, body));
}

/** @type {(box: HTMLElement) => HTMLElement | null} */
function focusWithin(box) {
  const focused = document.activeElement;
  return focused instanceof HTMLElement && box.contains(focused) ? focused : null;
}

// If `redraw` takes away the control that has the focus, the nearest one that is left gets it.
/** @type {(redraw: () => void) => void} */
function keepingFocus(redraw) {
  const focused = focusWithin(document.body);
  const around = [];
  for (let box = focused?.parentElement; box; box = box.parentElement) around.push(box);
  redraw();
  /** @param {Element} one */
  const isUsable = (one) => one.getClientRects().length > 0 && !one.matches(":disabled");
  const now = document.activeElement;
  if (!focused || focused === document.body) return;
  if (now === focused ? isUsable(focused) : now !== document.body) return;
  for (const box of around) {
    // A part of the panel that has gone is followed by another.
    for (let part = /** @type {Element | null} */ (box); part; part = part.nextElementSibling) {
      const next = [...part.querySelectorAll("button, summary")].find(isUsable);
      if (next instanceof HTMLElement) return next.focus({ preventScroll: true });
    }
  }
}

// Replaces an element's content. The keyboard's focus and the scrolling stay where they were.
/** @type {(place: Selector | HTMLElement, ...children: Children) => void} */
function fill(place, ...children) {
  const box = typeof place === "string" ? $(place) : place;
  if (box.contains(pressed.node)) {
    pressed.missedUpdate = true;
    return;
  }
  const key = focusWithin(box)?.dataset.key;
  const scrolled = box.querySelector(".rows")?.scrollTop ?? 0;
  box.replaceChildren(...present(children));
  box.querySelector(".rows")?.scrollTo(0, scrolled);
  if (!key) return;
  const keyed = [...box.querySelectorAll("[data-key]")];
  keyed.find((one) => one.dataset.key === key)?.focus({ preventScroll: true });
}

// Puts the server's text into a field, unless the user has typed something that is not yet sent.
/** @type {(field: HTMLInputElement, text: string) => void} */
function showText(field, text) {
  if (field.value === field.defaultValue && field.value !== text) field.value = text;
  field.defaultValue = text;
}

// Enter or leaving the field sends what was typed, and Escape drops it.
/** @type {(field: HTMLInputElement, send: (text: string) => void) => void} */
function whenTyped(field, send) {
  const settle = () => {
    if (field.value !== field.defaultValue) send((field.defaultValue = field.value));
  };
  field.onchange = field.onblur = settle;
  field.onkeydown = ({ key }) => {
    if (key === "Escape") field.value = field.defaultValue;
  };
}

/** @type {(count: number, noun: string) => string} */
function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** @type {(text: string) => string} */
function capitalised(text) {
  return text[0].toUpperCase() + text.slice(1);
}

/** @type {(name: string, where: string) => HTMLElement} */
function nameAndPlace(name, where) {
  return el(
    "span",
    { className: "what" },
    el("bdi", { className: "name" }, name),
    el("bdi", { className: "where" }, where),
  );
}
