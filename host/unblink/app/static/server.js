// Talking to the server, and the last state that it told.
const token = new URLSearchParams(location.search).get("token");
const watchers = [];

export const STOPPED =
  "The app has stopped. Start it again with unblink app, and open its new address.";

export let state = null;

// What the page shows: "file", "live" or "choose".
export const mode = () => (state.file ? "file" : state.stage === "connected" ? "live" : "choose");

// The file or the board that is on show. Both have `settings` and `channels`.
export const subject = () => (mode() === "choose" ? null : (state.file ?? state));

export const address = (path, query = {}) =>
  `/api/${path}?${new URLSearchParams({ ...query, token })}`;

export async function ask(method, path, body, query) {
  const isFile = body instanceof Blob;
  const response = await fetch(address(path, query), {
    method,
    headers: { "content-type": isFile ? "application/octet-stream" : "application/json" },
    body: isFile ? body : body && JSON.stringify(body),
  }).catch(() => {
    throw new Error(STOPPED);
  });
  const answer = await response.json().catch(() => ({}));
  if (!response.ok) throw new Error(answer.error ?? "that failed. The app's terminal says why.");
  return answer;
}

export const get = (path, query) => ask("GET", path, undefined, query);

export const send = async (path, body = {}, method = "POST") =>
  adopt(await ask(method, path, body));

export const watch = (watcher) => watchers.push(watcher);

// Replies and the socket can overtake each other.
function adopt(next) {
  if (state && next.serial < state.serial) return;
  state = next;
  for (const watcher of watchers) watcher();
}

export function listen(onMessage) {
  const socket = new WebSocket(`ws://${location.host}/live?${new URLSearchParams({ token })}`);
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    if (message.type === "state") adopt(message);
    else if (message.stream === state.stream) onMessage(message);
  };
  socket.onclose = () => {
    if (state) adopt({ ...state, stage: "stopped", file: null, guide: null });
    setTimeout(() => listen(onMessage), 2000);
  };
}
