// Choosing where live samples come from.
import { $, element, listed, onChange, onPress, option, put } from "./page.js";
import { attempt } from "./problems.js";
import { get, mode, send, state, watch } from "./server.js";

const VIRTUAL = {
  port: "virtual",
  description: "Synthetic EEG through the real firmware; no hardware needed",
};
let found = [];
let sources = [];

const controls = () => [...$("parameters").querySelectorAll("input, select")];
const connect = (button, port) => attempt(button, () => send("connection", { port }));

function showPorts() {
  const lost = state?.stage === "lost" ? [{ port: state.port, description: "Connect again" }] : [];
  const others = [...found, VIRTUAL].filter(({ port }) => port !== lost[0]?.port);
  $("ports").replaceChildren(
    ...[...lost, ...others].map(({ port, description }) =>
      listed(port, description, (button) => connect(button, port)),
    ),
  );
}

function look(button, query) {
  const where = button.textContent;
  attempt(button, async () => {
    put($("found"), "Looking…");
    found = await get("ports", query).finally(() => put($("found"), ""));
    put($("found"), found.length ? `${found.length} found.` : `None on ${where}.`);
    showPorts();
  });
}

// A parameter without a name is the rest of the address; the others make its query.
function showParameters() {
  const fields = sources[$("source").value].parameters.map((parameter) => {
    const { name, title, required, example, choices } = parameter;
    const properties = { id: name ? `parameter-${name}` : "port", name, required };
    const control = choices
      ? element("select", properties, ...choices.map((choice) => option(choice)))
      : element("input", { ...properties, placeholder: example });
    const label = element("label", { htmlFor: control.id }, title);
    return element("div", { className: "field" }, label, control);
  });
  $("parameters").replaceChildren(...fields);
}

function chosenPort() {
  const given = controls()
    .map(({ name, value }) => [name, value.trim()])
    .filter(([, text]) => text);
  const rest = given.find(([name]) => !name)?.[1] ?? "";
  const query = given
    .filter(([name]) => name)
    .map(([name, text]) => `${name}=${encodeURIComponent(text)}`)
    .join("&");
  return sources[$("source").value].prefix + rest + (query && `?${query}`);
}

async function listSources() {
  const latest = await get("sources");
  if (JSON.stringify(latest) === JSON.stringify(sources)) return;
  const chosen = $("source").value || "0";
  sources = latest;
  const groups = Map.groupBy(sources.entries(), ([, { group }]) => group);
  $("source").replaceChildren(
    ...[...groups].map(([label, members]) =>
      element("optgroup", { label }, ...members.map(([n, { title }]) => option(title, n))),
    ),
  );
  $("source").value = chosen;
  const typed = controls().map(({ value }) => value);
  showParameters();
  controls().forEach((control, n) => {
    if (typed[n]) control.value = typed[n];
  });
}

onPress($("rescan"), (button) => look(button, {}));
onPress($("scan"), (button) => look(button, { ble: true }));
onPress($("scan-lsl"), (button) => look(button, { lsl: true }));
onPress($("connect"), (button) => connect(button, chosenPort()));
$("source").onchange = showParameters;

const refresh = onChange((choosing) => {
  if (!choosing) return;
  showPorts();
  look($("rescan"), {});
  attempt($("source"), listSources);
});
watch(() => state.stage === "stopped" || refresh(mode() === "choose"));
