// The tabs beside the traces.
import { $, onChange } from "./page.js";
import { mode, watch } from "./server.js";

const tabs = [...document.querySelectorAll("[role=tab]")];

function select(chosen) {
  for (const tab of tabs) {
    tab.ariaSelected = String(tab === chosen);
    tab.tabIndex = tab === chosen ? 0 : -1;
    $(tab.getAttribute("aria-controls")).hidden = tab !== chosen;
  }
}

for (const tab of tabs) {
  tab.onclick = () => select(tab);
  tab.onkeydown = ({ key }) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
    if (!step) return;
    const shown = tabs.filter((each) => each.offsetParent);
    const next = shown.at((shown.indexOf(tab) + step) % shown.length);
    select(next);
    next.focus();
  };
}

const reset = onChange(() => select(tabs[0]));
watch(() => reset(mode()));
