// Connects the controls to the server, and the server's messages to the page.
import { buildForm } from "./form.js";
import { $, ask, attempt, element, listen } from "./page.js";
import { showConnection, showFigures, showGuide, showOutputs } from "./panels.js";
import { drawSpectrum } from "./spectrum.js";
import { Traces } from "./traces.js";

const VIRTUAL = {
  port: "virtual",
  description: "Synthetic EEG through the real firmware; no hardware needed",
};
const traces = new Traces($("traces"));
const schema = await ask("GET", "schema");
const forms = Object.entries(schema).map(([id, table]) => buildForm($(id), table, changeSettings));
let state = {};

function render(next) {
  const before = state;
  state = next;
  showConnection(state);
  if (!state.settings) return;
  const { names, rate, highpass } = state.settings;
  if (state.stream !== before.stream || String(names) !== String(traces.names)) {
    traces.start(names, rate, !highpass);
    $("channel").replaceChildren(...names.map((name) => element("option", {}, name)));
  }
  traces.hasOffsets = !highpass;
  // Only a change is written, so that it cannot disturb someone who is typing.
  if (JSON.stringify(state.settings) !== JSON.stringify(before.settings)) showSettings();
  [showFigures, showOutputs, showGuide].forEach((show) => show(state));
}

function showSettings() {
  forms.forEach((show) => show(state.settings));
}

function send(control, path, body = {}, method = "POST") {
  return attempt(control, async () => render(await ask(method, path, body)));
}

async function changeSettings(control, changes) {
  await send(control, "settings", changes);
  showSettings(); // puts a refused value back
}

function listPorts(control, ble) {
  return attempt(control, async () => {
    const found = await ask("GET", "ports", undefined, `&ble=${ble}`);
    const items = [...found, VIRTUAL].map(({ port, description }) => {
      const button = element(
        "button",
        {},
        element("b", {}, port),
        element("span", { className: "hint" }, description),
      );
      button.onclick = () => send(button, "connection", { port });
      return element("li", {}, button);
    });
    $("ports").replaceChildren(...items);
  });
}

function suggestFileName() {
  $("file").value =
    `eeg-${new Date().toLocaleString("sv").replaceAll(":", "").replace(" ", "-")}.bdf`;
}

async function exportProfile() {
  const href = URL.createObjectURL(new Blob([JSON.stringify(await ask("GET", "profile"))]));
  element("a", { href, download: "profile.json" }).click();
  URL.revokeObjectURL(href);
}

$("rescan").onclick = ({ target }) => listPorts(target, false);
$("scan").onclick = ({ target }) => listPorts(target, true);
$("other").onsubmit = (event) => {
  event.preventDefault();
  send($("other").querySelector("button"), "connection", { port: $("port").value.trim() });
};
$("disconnect").onclick = () => send($("port"), "connection");
$("scale").onchange = ({ target }) => (traces.rowUv = Number(target.value));
$("impedances").onclick = ({ target }) => send(target, "impedances");
$("recorder").onsubmit = async (event) => {
  event.preventDefault();
  const stopping = state.outputs.recording;
  await send($("record"), "recording", { name: stopping ? null : $("file").value });
  if (stopping) suggestFileName();
};
$("lsl").onchange = ({ target }) => send(target, "lsl", { on: target.checked });
for (const button of document.querySelectorAll("[data-guide]")) {
  button.onclick = () => send(button, "guide", { kind: button.dataset.guide });
}
$("end-guide").onclick = ({ target }) => send(target, "guide");
$("import").onclick = () => $("profile-file").click();
$("profile-file").onchange = async ({ target }) => {
  await send(target, "profile", { text: await target.files[0].slice(0, 2 ** 20).text() });
  target.value = "";
};
$("export").onclick = ({ target }) => attempt(target, exportProfile);
$("unload").onclick = ({ target }) => send(target, "profile", {}, "DELETE");

suggestFileName();
listPorts($("rescan"), false);
listen(
  (message) => {
    if (message.type === "state") render(message);
    else if (message.stream !== state.stream) return;
    else if (message.type === "samples") traces.add(message);
    else drawSpectrum($("spectrum"), message, $("channel").selectedIndex);
  },
  () => {
    const problem =
      "the app has stopped. Start it again with unblink app, and open its new address.";
    showConnection({ stage: "lost", problem, live: {}, outputs: { file: "" } });
  },
);
