// Talking to the server, and making elements. Text only ever enters the page as text.
const token = encodeURIComponent(new URLSearchParams(location.search).get("token"));

export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export async function ask(method, path, body, query = "") {
  const response = await fetch(`/api/${path}?token=${token}${query}`, {
    method,
    headers: { "content-type": "application/json" },
    body: body && JSON.stringify(body),
  }).catch(() => {
    throw new Error("the app has stopped. Start it again with unblink app.");
  });
  const answer = await response.json().catch(() => ({ error: response.statusText }));
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

// Runs `work`, and shows what goes wrong in the card that holds `control`.
export async function attempt(control, work) {
  const problem = control.closest(".card").querySelector(".problem") ?? $("banner");
  const isButton = control.tagName === "BUTTON";
  problem.textContent = "";
  if (isButton) control.disabled = true;
  try {
    await work();
  } catch (error) {
    problem.textContent = error.message;
  } finally {
    if (isButton) control.disabled = false;
  }
}

export function listen(onMessage, onClose) {
  const socket = new WebSocket(`ws://${location.host}/live?token=${token}`);
  socket.onmessage = (message) => onMessage(JSON.parse(message.data));
  socket.onclose = () => {
    onClose();
    setTimeout(() => listen(onMessage, onClose), 2000);
  };
}

// A cleared context that draws in CSS pixels, and the theme's colours.
export function prepare(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [wide, high] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== wide || canvas.height !== high)
    Object.assign(canvas, { width: wide, height: high });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  Object.assign(pen, {
    font: "12px system-ui, sans-serif",
    textBaseline: "middle",
    lineJoin: "bevel",
  });
  const style = getComputedStyle(canvas);
  return { pen, width, height, colour: (name) => style.getPropertyValue(`--${name}`) };
}
