// The settings that the user has chosen and the server has not yet taken. The last choice wins.
// They go one at a time. A refused one stays in its control, and is sent again when anything
// changes that may have been in its way.
import { element, onChange } from "./page.js";
import { circumstances, problemBeside, reworded } from "./problems.js";
import { mode, send, state, subject, watch } from "./server.js";

const pending = new Map();
const writers = new Map();
const typing = new WeakSet();
let sending = false;

// `write` fills the controls behind `key` from the settings in force.
export function bind(key, write) {
  writers.set(key, write);
}

// With an `objection`, the choice is refused at once and never sent.
export function choose(key, control, changes, objection) {
  pending.get(key)?.problem?.remove();
  pending.set(key, { control, changes, objection, due: true });
  sendDue();
}

// For a later choice that was made elsewhere.
export const withdraw = (key) => pending.has(key) && forget(key);

export function fill(control, value) {
  if (typing.has(control)) return;
  if (control.type === "checkbox") control.checked = value;
  else if (control.value !== String(value)) control.value = value;
}

async function sendDue() {
  const [key, choice] = [...pending].find(([, { due }]) => due) ?? [];
  if (sending || !choice) return;
  sending = true;
  choice.due = false;
  try {
    if (choice.objection) throw new Error(choice.objection);
    await send(mode() === "file" ? "file/settings" : "settings", choice.changes);
    if (pending.get(key) === choice) forget(key);
    for (const other of pending.values()) other.due = true;
  } catch (error) {
    if (pending.get(key) === choice) refuse(key, choice, error.message);
  }
  sending = false;
  sendDue();
}

function refuse(key, choice, message) {
  if (choice.message === message) return;
  const undo = element("button", { type: "button" }, "Undo");
  undo.onclick = () => {
    forget(key);
    choice.control.focus();
  };
  choice.problem?.remove();
  choice.message = message;
  choice.problem = problemBeside(choice.control, `Not applied: ${reworded(message)} `, undo);
}

function forget(key) {
  pending.get(key).problem?.remove();
  pending.delete(key);
  writeAll();
}

function writeAll() {
  if (!subject()) return;
  for (const [key, write] of writers) if (!pending.has(key)) write(subject().settings);
}

const startAfresh = onChange(() => [...pending.keys()].forEach(forget));
const retry = onChange(() => {
  for (const choice of pending.values()) choice.due = true;
  sendDue();
});

watch(() => {
  startAfresh(mode(), state.file?.opened);
  writeAll();
  retry(circumstances());
});
addEventListener("input", ({ target }) => target.type === "text" && typing.add(target), true);
for (const end of ["change", "blur"]) addEventListener(end, (e) => typing.delete(e.target), true);
