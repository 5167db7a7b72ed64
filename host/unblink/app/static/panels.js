// Shows the station's state.
import { $, element } from "./page.js";

const MILD = ["settling", "noisy", "jump"];
const put = (id, text) => $(id).textContent === text || ($(id).textContent = text);

export function showConnection({ stage, port, problem, silent, live, outputs }) {
  const connected = stage === "connected";
  document.body.dataset.stage = stage;
  $("disconnect").hidden = !connected;
  put(
    "status",
    {
      none: "No board",
      connecting: `Connecting to ${port}…`,
      connected: live.board ? `${live.board} on ${port} · ${live.runtime}` : port,
      lost: "Connection lost",
    }[stage],
  );
  const kept = outputs.file && ` The last recording is in ${outputs.file}.`;
  const waiting = silent ? "No samples are arriving. Waiting for the board…" : "";
  if (connected) put("banner", waiting || outputs.problem || live.warning || "");
  else put("banner", stage === "lost" ? `Connection lost: ${problem}${kept}` : "");
}

export function showFigures({ live, ohms, settings }) {
  put("blinks", String(live.blinks ?? "–"));
  put("lost", String(live.lost ?? "–"));
  put("delay", live.delay == null ? "–" : `${Math.round(live.delay * 1000)} ms`);
  put("load", live.load == null ? "–" : `${Math.round(live.load * 100)}%`);
  $("lost").className = live.lost ? "bad" : "";
  $("load").className = live.load > 0.8 ? "bad" : "";
  const items = settings.names.map((name, channel) => {
    const word = live.electrodes?.[channel] ?? "settling";
    const className = word === "good" ? "good" : MILD.includes(word) ? "warn" : "bad";
    let contact = "";
    if (Object.hasOwn(ohms, name)) {
      contact = ohms[name] === null ? ", open" : `, ${Math.round(ohms[name] / 1000)} kΩ`;
    }
    return element("li", { className }, element("b", {}, name), ` ${word}${contact}`);
  });
  $("electrodes").replaceChildren(...items);
}

export function showOutputs({ outputs: { recording, file, seconds, lsl }, live }) {
  put("record", recording ? "Stop" : "Record");
  put("recorded", file && `${recording ? "Recording" : "Saved"} ${seconds} s in ${file}`);
  $("file").disabled = recording;
  $("lsl").checked = lsl;
  put(
    "profile",
    live.profile?.length
      ? `On the board: ${live.profile.join(", ")}.`
      : "None. The method auto needs none.",
  );
}

export function showGuide({ guide }) {
  $("guide").hidden = !guide;
  if (!guide) return;
  const over = ["done", "failed"].includes(guide.stage);
  const titles = {
    fitting: "Fitting…",
    done: `The board now uses the new ${guide.kind} profile.`,
    failed: "That did not work.",
  };
  put("prompt", titles[guide.stage] ?? guide.prompt);
  put("outcome", guide.lines.join("\n"));
  put("end-guide", over ? "Close" : "Cancel");
  $("end-guide").hidden = guide.stage === "fitting";
  Object.assign($("progress"), { value: guide.progress, hidden: over });
}
