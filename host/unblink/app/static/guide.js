// Profiles, and the guide that makes one. Its prompts take over the window.
import { withdraw } from "./choices.js";
import { $, element, onChange, onPress, put } from "./page.js";
import { attempt, sends } from "./problems.js";
import { get, send, state, watch } from "./server.js";

const TONES_HZ = { act: [880], wait: [440], over: [523, 659, 784] };
const TONE_S = 0.13;
let audio;

function sound(tones) {
  audio ??= new AudioContext();
  if (!navigator.userActivation.hasBeenActive) return; // they would all sound at the first click
  audio.resume();
  tones.forEach((frequency, n) => {
    const at = audio.currentTime + n * TONE_S;
    const tone = new OscillatorNode(audio, { frequency });
    const loudness = new GainNode(audio, { gain: 0 });
    loudness.gain.setValueAtTime(0.2, at).exponentialRampToValueAtTime(0.001, at + TONE_S);
    tone.connect(loudness).connect(audio.destination);
    tone.start(at);
    tone.stop(at + TONE_S);
  });
}

const announce = onChange((cue) => cue && sound(TONES_HZ[cue]));

function cueOf({ stage, act }) {
  if (stage === "prompting") return act ? "act" : "wait";
  return stage === "fitting" ? "over" : null;
}

function titleOf({ stage, kind, prompt, passed }) {
  return {
    prompting: prompt,
    fitting: "That is all. Fitting…",
    fitted: passed ? "The fit is good." : "The fit is poor. Nothing has been changed.",
    done: `The new ${kind} profile is in use.`,
    failed: "That did not work. Nothing has been changed.",
  }[stage];
}

function showGuide(guide) {
  const { stage, passed, lines } = guide;
  const prompting = stage === "prompting";
  $("guide").dataset.cue = cueOf(guide);
  put($("prompt"), titleOf(guide));
  put($("countdown"), prompting ? guide.seconds_left : "");
  put($("verdict"), prompting && state.silent ? "No samples are arriving…" : guide.verdict);
  put($("outcome"), lines.join("\n"));
  put($("end-guide"), { fitted: "Discard it", done: "Close", failed: "Close" }[stage] ?? "Cancel");
  put($("install"), passed ? "Use it" : "Use it anyway");
  Object.assign($("progress"), { value: guide.progress, hidden: !prompting });
  Object.assign($("install"), { hidden: stage !== "fitted", className: passed ? "primary" : "" });
  $("end-guide").className = stage === "fitted" && !passed ? "primary" : "";
  $("details").hidden = !lines.length;
  $("undo-guide").hidden = stage !== "done";
  if (!$("guide").open) $("guide").showModal();
  if (document.activeElement.hidden) $("end-guide").focus();
}

watch(() => {
  const { guide, live } = state;
  if (guide) showGuide(guide);
  else $("guide").close();
  announce(guide && cueOf(guide), guide?.stage === "prompting" && guide.index);
  const sections = live.profile?.join(", ");
  put($("profile"), sections ? `In use: ${sections}.` : "None. The method auto needs none.");
  $("undo").hidden = !state.can_undo;
});

for (const button of document.querySelectorAll("[data-guide]")) {
  sends(button, "guide", () => ({ kind: button.dataset.guide, ask_first: true }));
}
sends($("end-guide"), "guide");
onPress($("install"), (button) => {
  if (state.guide.kind !== "classifier") withdraw("method");
  attempt(button, () => send("guide/install"));
});
sends($("undo-guide"), "profile/undo");
sends($("undo"), "profile/undo");
sends($("unload"), "profile", undefined, "DELETE");
$("guide").oncancel = (event) => event.preventDefault(); // Escape must not discard minutes of work

$("import").onclick = () => $("profile-file").click();
$("profile-file").onchange = async ({ target }) => {
  const text = await target.files[0].slice(0, 2 ** 20).text();
  target.value = "";
  attempt($("import"), () => send("profile", { text }));
};
onPress($("export"), (button) =>
  attempt(button, async () => {
    const href = URL.createObjectURL(new Blob([JSON.stringify(await get("profile"))]));
    element("a", { href, download: "profile.json" }).click();
    URL.revokeObjectURL(href);
  }),
);
