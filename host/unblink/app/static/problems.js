// An error stands beside its control, and goes when its cause may have.
import { element, onChange, onPress } from "./page.js";
import { mode, send, state, watch } from "./server.js";

// Advice that was written for the command line, and what to say here.
const IN_THIS_PAGE = [
  [/Name them (in eog \(.*\)|with --eog)/, "Set an input's kind to eye, under Electrodes"],
  [/Make one with: unblink calibrate --method (\w+)/, "Press Calibrate $1, under Cleaning."],
];

export const reworded = (message) =>
  IN_THIS_PAGE.reduce((said, [there, here]) => said.replace(there, here), message);

const placeOf = (control) => control.closest(".field, li, .row") ?? control;

export function problemBeside(control, ...contents) {
  const problem = element("p", { className: "problem", role: "alert" }, ...contents);
  placeOf(control).append(problem);
  problem.scrollIntoView({ block: "nearest" });
  return problem;
}

const standing = new Map();

function clear(place) {
  standing.get(place)?.remove();
  standing.delete(place);
}

// Runs `work`, and returns whether it succeeded. A busy control keeps the focus, unlike a disabled one.
export async function attempt(control, work) {
  const place = placeOf(control);
  for (const other of standing.keys()) if (place.parentNode.contains(other)) clear(other);
  control.ariaDisabled = "true";
  try {
    await work();
    return true;
  } catch (error) {
    clear(place);
    standing.set(place, problemBeside(control, error.message));
    return false;
  } finally {
    control.ariaDisabled = null;
  }
}

// Makes `button` send a request. `body` is a function, for it is read at the press.
export function sends(button, path, body = () => ({}), method = "POST") {
  onPress(button, () => attempt(button, () => send(path, body(), method)));
}

// What a refusal can depend on, besides the control's own value.
export const circumstances = () => [
  mode(),
  state.file?.opened,
  state.outputs.recording,
  state.guide?.stage,
  state.live.profile,
];

const clearAll = onChange(() => [...standing.keys()].forEach(clear));
watch(() => clearAll(circumstances()));
addEventListener("input", ({ target }) => {
  const around = target.closest("form, dialog") ?? placeOf(target);
  for (const place of standing.keys()) if (around.contains(place)) clear(place);
});
