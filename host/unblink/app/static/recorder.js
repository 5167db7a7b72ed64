// Recording, markers and LSL.
import { $, onChange, onPress, put } from "./page.js";
import { attempt } from "./problems.js";
import { send, state, watch } from "./server.js";

const SETTLE_MS = 700; // a press so soon after the last is a slip, not a wish to stop

function suggestedName() {
  const now = new Date().toLocaleString("sv").replaceAll(":", "").replace(" ", "-");
  const suffix = $("file").value.match(/\.\w+$/)?.[0] ?? ".bdf";
  return `eeg-${now}${suffix}`;
}

const showName = onChange((name, raw) => {
  $("file").value = name ?? suggestedName();
  if (name) $("with-raw").checked = raw;
});

let switchingLsl = 0;

watch(() => {
  const { recording, file, name, raw, seconds, lsl, notes } = state.outputs;
  showName(recording ? name : null, recording && raw);
  put($("record"), recording ? "Stop" : "Record");
  $("record").classList.toggle("recording", recording);
  const summary = file && `${recording ? "Recording" : "Saved"} ${seconds} s in ${file}.`;
  put($("recorded"), [summary, ...notes].join(" ").trim());
  $("file").readOnly = $("with-raw").disabled = recording;
  if (!switchingLsl) $("lsl").checked = lsl;
});

onPress($("record"), (button) =>
  attempt(button, async () => {
    const start = { name: $("file").value, raw: $("with-raw").checked };
    await send("recording", state.outputs.recording ? {} : start);
    await new Promise((resolve) => setTimeout(resolve, SETTLE_MS));
  }),
);

export function mark(label = $("label").value) {
  attempt($("marker"), () => send("marker", { label }));
}

$("marker").onsubmit = (event) => {
  event.preventDefault();
  mark();
};

let lslQueue = Promise.resolve();

$("lsl").onchange = ({ target }) => {
  const on = target.checked;
  switchingLsl++;
  lslQueue = lslQueue.then(async () => {
    await attempt(target.parentNode, () => send("lsl", { on }));
    if (!--switchingLsl) target.checked = state.outputs.lsl;
  });
};
