// A form made from the core's table of settings. The board, not this page, judges the values.
import { element } from "./page.js";

const number = (text) =>
  text.trim() === "" || isNaN(text) ? text.trim().toLowerCase() : Number(text);
const words = (text) =>
  text
    .split(",")
    .map((word) => word.trim())
    .filter(Boolean);

// Each maker returns a control, and how to read and write it.
function typed(parse) {
  const control = element("input");
  return {
    control,
    read: () => parse(control.value),
    write: (value) => (control.value = String(value)),
  };
}

function menu({ choices }) {
  const control = element(
    "select",
    {},
    ...choices.map((choice) => element("option", {}, String(choice))),
  );
  return {
    control,
    read: () => choices[control.selectedIndex],
    write: (value) => (control.value = value),
  };
}

function toggle() {
  const control = element("input", { type: "checkbox" });
  return { control, read: () => control.checked, write: (value) => (control.checked = value) };
}

function channels() {
  const control = element("div", { className: "choices", role: "group" });
  const boxes = () => [...control.querySelectorAll("input")];
  const write = (chosen, { names }) => {
    if (JSON.stringify(boxes().map((box) => box.value)) !== JSON.stringify(names)) {
      const box = (value) =>
        element("label", {}, element("input", { type: "checkbox", value }), value);
      control.replaceChildren(...names.map(box));
    }
    const lower = chosen.map((name) => name.toLowerCase());
    for (const box of boxes()) box.checked = lower.includes(box.value.toLowerCase());
  };
  return {
    control,
    write,
    read: () =>
      boxes()
        .filter((box) => box.checked)
        .map((box) => box.value),
  };
}

function editorFor(setting) {
  if (setting.name === "eog") return channels();
  if (setting.kind === "choice") return menu(setting);
  if (setting.kind === "switch") return toggle();
  if (setting.kind === "names") return typed(words);
  return typed(setting.kind === "integers" ? (text) => words(text).map(number) : number);
}

// Returns a function that shows a board's settings. `change` gets a control, and what it asks for.
export function buildForm(container, table, change) {
  const fields = table.map((setting) => {
    const editor = editorFor(setting),
      id = `setting-${setting.name}`;
    const title = setting.name.replace("_", " ") + (setting.unit && ` (${setting.unit})`);
    Object.assign(editor.control, { id, ariaLabel: title });
    editor.control.onchange = () => change(editor.control, { [setting.name]: editor.read() });
    const label = element("label", { htmlFor: id }, title);
    const hint = element("span", { className: "hint" }, setting.meaning);
    const row = container.appendChild(
      element("div", { className: "field" }, label, editor.control, hint),
    );
    return { setting, editor, row };
  });
  return (values) => {
    for (const { setting, editor, row } of fields) {
      row.hidden = setting.methods.length > 0 && !setting.methods.includes(values.method);
      editor.write(values[setting.name], values);
    }
  };
}
