// Making and filling elements. Text only ever enters the page as text.
export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const option = (text, value = text) => element("option", { value }, String(text));

// Rewriting the same text would make a screen reader say it again, and end a selection.
export function put(target, text) {
  if (target.textContent !== String(text)) target.textContent = text;
}

// Returns a function that calls `work` only when its arguments differ from the last.
export function onChange(work) {
  let last;
  return (...values) => {
    const now = JSON.stringify(values);
    if (now === last) return;
    last = now;
    work(...values);
  };
}

const menus = new WeakMap();

// `entries` are [value, text]. The choice stays if it is still offered.
export function offer(select, entries) {
  const listed = JSON.stringify(entries);
  if (menus.get(select) === listed) return;
  menus.set(select, listed);
  const chosen = select.value;
  select.replaceChildren(...entries.map(([value, text]) => option(text, value)));
  if (entries.some(([value]) => String(value) === chosen)) select.value = chosen;
}

export const items = (texts) => texts.map((text) => element("li", {}, text));

export const legendKey = (kind, text) => element("span", { className: `key ${kind}` }, text);

// A row of a list: a button with a title and a line beneath it.
export function listed(title, description, onclick) {
  const hint = element("span", { className: "hint" }, description);
  const button = element("button", { type: "button" }, element("b", {}, title), hint);
  onPress(button, () => onclick(button));
  return element("li", {}, button);
}

// The second click of a double click is not a second wish.
export function onPress(button, work) {
  button.addEventListener("click", (event) => {
    if (event.detail > 1 || button.ariaDisabled) event.preventDefault();
    else if (!button.form || button.form.reportValidity()) {
      event.preventDefault();
      work(button);
    }
  });
}

export function clock(seconds, decimals = 0) {
  const rounded = Number(seconds.toFixed(decimals));
  const rest = (rounded % 60).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0");
  return `${Math.floor(rounded / 60)}:${rest}`;
}
