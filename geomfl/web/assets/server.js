// Asks the server. Requests go one at a time, so that edits arrive in the order they were made.
/* exported TOKEN, CANCELLED, request, cancelWork, saveFile, showRefusal, RequestQueue */

const TOKEN = new URLSearchParams(location.search).get("token");
const SLOW_MS = 300;
const CANCELLED = "Cancelled.";
const GONE =
  "The desk does not answer. " +
  "If it was closed, start geomfl serve again and open its new address.";
let uploading = new AbortController();

// A request that fails comes back as a refusal, never as an exception.
/** @param {DeskRequest} asked @returns {Promise<Reply>} */
async function request(...asked) {
  const [path, body] = asked;
  /** @type {RequestInit} */
  const sent = { headers: { Authorization: `Bearer ${TOKEN}` } };
  if (body) {
    sent.method = "POST";
    sent.body = body instanceof Blob ? body : JSON.stringify(body);
    if (body instanceof Blob) sent.signal = uploading.signal;
  }
  try {
    const reply = await fetch(`/api/desk${path}`, sent);
    const name = reply.headers.get("Content-Disposition")?.split("''")[1];
    if (name) return { file: new File([await reply.blob()], decodeURIComponent(name)) };
    if (reply.ok) return await reply.json();
    /** @type {Failure} */
    const failure = await reply.json();
    return { refused: reply.status === 401 ? GONE : failure.message };
  } catch {
    return { refused: sent.signal?.aborted ? CANCELLED : GONE };
  }
}

function cancelWork() {
  uploading.abort();
  uploading = new AbortController();
  request("/cancel", {});
}

/** @type {(file: File) => void} */
function saveFile(file) {
  const link = el("a", { href: URL.createObjectURL(file), download: file.name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

// Without a reason, it hides the last refusal.
/** @type {(reason: string | null | undefined) => void} */
function showRefusal(reason) {
  $("#refusal").hidden = !reason;
  $("#reason").textContent = reason ?? "";
}

class RequestQueue {
  waiting = 0;
  last = Promise.resolve();
  // What the server says that it is doing, for this tab or another.
  /** @type {string | null} */
  doing = null;
  isSlow = false;

  /** @param {() => void} whenIdle */
  constructor(whenIdle) {
    this.whenIdle = whenIdle;
  }

  // `work` starts when all earlier work has ended. If it takes long, its progress is shown.
  /** @param {() => Promise<void>} work */
  enqueue(work) {
    this.waiting++;
    this.showProgress();
    this.last = this.last.then(async () => {
      const timer = setTimeout(() => {
        this.isSlow = true;
        this.showProgress();
      }, SLOW_MS);
      try {
        await work();
      } catch (error) {
        reportError(error);
      }
      clearTimeout(timer);
      this.isSlow = false;
      if (!--this.waiting) this.whenIdle();
      this.showProgress();
    });
    return this.last;
  }

  showProgress() {
    const doing = this.doing ?? (this.isSlow ? "Working" : "");
    $("#working").hidden = !doing;
    $("#doing").textContent = doing;
    document.body.ariaBusy = String(Boolean(this.waiting || doing));
  }
}
