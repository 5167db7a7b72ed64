// The header: what is on show, its figures, and the banner that is never out of sight.
import { $, clock, onPress, put } from "./page.js";
import { attempt } from "./problems.js";
import { mode, STOPPED, send, state, watch } from "./server.js";

function status({ stage, port, live, file, outputs }) {
  if (file) {
    const busy = file.progress < 1 ? ` · cleaning, ${Math.floor(100 * file.progress)}%` : "";
    const recording = outputs.recording ? " · the live recording goes on" : "";
    return `${file.name} · ${clock(file.seconds)} at ${file.settings.rate} Hz${busy}${recording}`;
  }
  return {
    connecting: `Connecting to ${port}…`,
    connected: live.board ?? port,
    lost: "Connection lost",
    ended: "Ended",
    stopped: "Stopped",
    none: "No board",
  }[stage];
}

function warning({ stage, problem, silent, live, outputs, file }) {
  const kept = outputs.file && ` The last recording is in ${outputs.file}.`;
  if (stage === "stopped") return STOPPED + kept;
  if (file?.problem) return file.problem;
  if (stage === "lost") return `Connection lost: ${problem}${kept}`;
  if (stage === "ended") return `The stream has come to its end.${kept}`;
  if (stage !== "connected") return "";
  if (silent) return "No samples are arriving. Waiting for the board…";
  return outputs.problem || live.warning || "";
}

function figure(id, value, text, isBad = false) {
  $(id).parentNode.hidden = value === null || value === undefined;
  $(id).className = isBad ? "bad" : "";
  put($(id), text);
}

watch(() => {
  const { blinks, lost, delay, load, board, runtime } = state.live;
  Object.assign(document.body.dataset, { mode: mode(), stage: state.stage });
  put($("status"), status(state));
  put($("banner"), warning(state));
  put($("identity"), [board, state.port, runtime].filter(Boolean).join(" · "));
  figure("blinks", blinks, blinks);
  figure("lost", lost, lost, lost > 0);
  figure("delay", delay, `${Math.round(delay * 1000)} ms`);
  figure("load", load, `${Math.round(load * 100)}%`, load > 0.8);
  if (!state.outputs.recording) $("confirm").close();
});

const disconnect = () => attempt($("disconnect"), () => send("connection"));
onPress($("disconnect"), () => (state.outputs.recording ? $("confirm").showModal() : disconnect()));
$("end-and-disconnect").onclick = disconnect;

// What scrolls into view must stop below the header, whose height follows the banner's.
new ResizeObserver(([{ target }]) => {
  document.documentElement.style.scrollPaddingTop = `${target.offsetHeight + 8}px`;
}).observe(document.querySelector("header"));
