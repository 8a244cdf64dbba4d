// Asking the server. Requests go one at a time, so that edits arrive in the order they were made.

const TOKEN = new URLSearchParams(location.search).get("token");
const POLL_MS = 300;
const GONE = "The desk does not answer. If it was closed, start geomfl serve again and open its new address.";

function $(selector) {
  return document.querySelector(selector);
}

// Children that are strings become text nodes, so no name can run as HTML.
function el(tag, { dataset, ...properties }, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  Object.assign(element.dataset, dataset);
  element.append(...children.flat().filter((child) => child || child === ""));
  return element;
}

function button(text, onclick, properties = {}) {
  return el("button", { type: "button", className: "button", onclick, dataset: { key: text }, ...properties }, text);
}

async function request(path, body) {
  const headers = { Authorization: `Bearer ${TOKEN}` };
  const sent = body === undefined ? {} : { method: "POST", body: body instanceof Blob ? body : JSON.stringify(body) };
  try {
    const reply = await fetch(`/api/desk${path}`, { headers, ...sent });
    if (reply.headers.get("Content-Type") === "application/zip") return { file: await reply.blob() };
    const content = await reply.json();
    return reply.ok ? content : { refused: reply.status === 401 ? GONE : content.message };
  } catch {
    return { refused: GONE };
  }
}

function refuse(reason) {
  $("#refusal").hidden = !reason;
  $("#reason").textContent = reason ?? "";
}

function showDoing(doing) {
  $("#working").hidden = !doing;
  $("#doing").textContent = doing ?? "";
}

class RequestQueue {
  waiting = 0;
  last = Promise.resolve();

  // `work` starts when all earlier work has ended. If it takes long, its progress is shown.
  join(work) {
    this.count(1);
    this.last = this.last.then(async () => {
      let ended = false;
      const timer = setInterval(async () => {
        const { doing } = await request("/progress");
        if (!ended) showDoing(doing ?? "Working");
      }, POLL_MS);
      try {
        await work();
      } catch (error) {
        reportError(error);
      }
      ended = true;
      clearInterval(timer);
      showDoing(null);
      this.count(-1);
    });
    return this.last;
  }

  count(step) {
    this.waiting += step;
    document.body.ariaBusy = this.waiting > 0;
  }

  // For work that was begun before the page was loaded again.
  async outlast() {
    while ((await request("/progress")).doing) await new Promise((go) => setTimeout(go, POLL_MS));
  }
}
