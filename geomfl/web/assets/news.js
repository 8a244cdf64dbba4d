// Hears what the server says unasked: that there is a new view, what it is doing, or that it is gone.
// A browser has only six connections to a host, so one visible tab listens and tells the others.
/* exported listenForNews */

const RETRY_MS = 1000;

// A tab that is hidden, or in the browser's back cache, holds nothing open.
/** @type {(hear: (news: News) => void) => void} */
function listenForNews(hear) {
  let listening = new AbortController();
  let isGone = false;
  const restart = () => {
    listening.abort();
    listening = new AbortController();
    if (isGone) return;
    // It would not hear the end of what the desk is doing.
    if (document.hidden) return hear({ doing: null });
    listenUntil(listening.signal, (news) => {
      isGone = Boolean(news.isGone);
      if (isGone) listening.abort();
      hear(news);
    });
  };
  document.addEventListener("visibilitychange", restart);
  restart();
}

/** @type {(signal: AbortSignal, hear: (news: News) => void) => void} */
function listenUntil(signal, hear) {
  const name = `desk ${TOKEN}`;
  const otherTabs = new BroadcastChannel(name);
  /** @type {News | null} */
  let latest = null;
  /** @param {News} news */
  const tell = (news) => {
    latest = news;
    otherTabs.postMessage(news);
    hear(news);
  };
  // An empty message asks for the latest news.
  otherTabs.onmessage = ({ data }) => (data ? hear(data) : latest && otherTabs.postMessage(latest));
  otherTabs.postMessage(null);
  signal.addEventListener("abort", () => otherTabs.close());
  const pause = () => new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  const lead = async () => {
    while (!signal.aborted) {
      await streamed(signal, tell);
      if (signal.aborted) break;
      const { refused } = await request("/progress");
      if (refused && !signal.aborted) tell({ isGone: true });
      else await pause();
    }
    // The others must hear that the desk is gone before one of them takes over and asks it.
    if (latest?.isGone) await pause();
  };
  navigator.locks.request(name, { signal }, lead).catch((error) => {
    if (!signal.aborted) reportError(error);
  });
}

// Ends when the stream breaks. Left open, it would try again for ever and fill the console.
/** @type {(signal: AbortSignal, tell: (news: News) => void) => Promise<void>} */
function streamed(signal, tell) {
  const stream = new EventSource(`/?token=${TOKEN}&news`);
  stream.onmessage = ({ data }) => tell(JSON.parse(data));
  return new Promise((resolve) => {
    stream.onerror = signal.onabort = () => {
      stream.close();
      resolve();
    };
  });
}
