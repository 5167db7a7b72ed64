// A form made from the core's table of settings. The board, not this page, judges the values.
import { bind, choose, fill } from "./choices.js";
import { $, element, option, put } from "./page.js";
import { get, mode, state, subject, watch } from "./server.js";

const IN_ROWS = ["names", "eog"]; // each input has a row of its own

function number(text) {
  const word = text.trim().toLowerCase();
  return word && Number.isFinite(Number(word)) ? Number(word) : word;
}

// A control, and how to read it.
function editorFor({ kind, choices }) {
  if (kind === "choice") {
    const control = element("select", {}, ...choices.map((choice) => option(choice)));
    return [control, () => choices[control.selectedIndex]];
  }
  const control = element("input", { type: kind === "switch" ? "checkbox" : "text" });
  if (kind === "switch") return [control, () => control.checked];
  if (kind === "integers") return [control, () => control.value.split(",").map(number)];
  return [control, () => number(control.value)];
}

function addField(container, setting) {
  const { name, unit, meaning, methods } = setting;
  const [control, read] = editorFor(setting);
  control.id = `setting-${name}`;
  control.onchange = () => choose(name, control, { [name]: read() });
  bind(name, (settings) => name in settings && fill(control, settings[name]));
  const title = name.replaceAll("_", " ") + (unit && ` (${unit})`);
  const label = element("label", { htmlFor: control.id }, title);
  const hint = element("span", { className: "hint" }, meaning);
  const field = element("div", { className: "field" }, label, control, hint);
  container.append(field);
  watch(() => {
    if (!subject()) return;
    const { settings, settable } = subject();
    const applies = !methods.length || methods.includes(settings.method);
    field.hidden = !(applies && settable.includes(name));
  });
}

export const schema = await get("schema");

for (const [id, table] of Object.entries(schema)) {
  for (const setting of table) if (!IN_ROWS.includes(setting.name)) addField($(id), setting);
}

watch(() => {
  $("fixed").hidden = Boolean($("acquisition").querySelector(".field:not([hidden])"));
  const kept = state.keeps_settings ? ", and the board keeps them" : "";
  put($("kept"), mode() === "file" ? "" : `Changes apply at once${kept}.`);
});
