// The connection to the server: its news by topic, and requests to it.

const SILENCE_MS = 10_000; // the server has a pulse, so this long without a word means it is gone
const RETRY_MS = 1500;

const handlers = {};

/** One of the server's paths, under whatever prefix a proxy has put the page. */
export const at = (path) => (path.startsWith("/") ? location.pathname.replace(/\/[^/]*$/, "") + path : path);

/** The last content of each topic. "connected" is the page's own. */
export const latest = {};

export function on(topic, handler) {
  (handlers[topic] ??= []).push(handler);
}

export function tell(topic, content, isReplay = false) {
  latest[topic] = content;
  for (const handler of handlers[topic] ?? []) {
    try {
      handler(content, isReplay);
    } catch (error) {
      reportError(error); // a fault in one part of the page must not hide an alert
    }
  }
}

/** What was there before the page was loaded comes as a replay. */
export function connect(isReplay = true) {
  const socket = new WebSocket(`${location.origin.replace("http", "ws")}${at("/live")}`);
  let watchdog = setTimeout(lose, SILENCE_MS);

  function lose() {
    clearTimeout(watchdog);
    socket.onmessage = socket.onclose = null;
    socket.close();
    tell("connected", false);
    setTimeout(connect, RETRY_MS, isReplay);
    fetch(at("/")).then((answer) => answer.status === 401 && location.reload(), () => {});
  }

  socket.onclose = lose;
  socket.onmessage = ({ data }) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(lose, SILENCE_MS);
    if (!latest.connected) tell("connected", true);
    const news = JSON.parse(data);
    // Topics come in the order of their last change, and a handler may need one that comes later.
    Object.assign(latest, Object.fromEntries(news));
    for (const [topic, content] of news) tell(topic, content, isReplay);
    isReplay = false;
  };
}

export const post = (path, fields, body) => request("POST", path, fields, body);
export const get = async (path, fields) => (await request("GET", path, fields)).json();

/** Throws an error whose message is for the user. */
async function request(method, path, fields = {}, body = null) {
  const answer = await fetch(`${at(path)}?${new URLSearchParams(fields)}`, { method, body }).catch(() => {
    throw new Error("scenekit cannot be reached. Check that it is running.");
  });
  if (!answer.ok) throw new Error(await answer.text());
  return answer;
}
