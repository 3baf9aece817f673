// The form: it shows the state, and reports each change as a patch.

import { byId, el, fill, fillOnce, isNarrow, numberIn, options, setValue, span } from "../dom.js";
import { isByTrips, isUnsure, isWalk, layersOf, ranksHomes } from "../search/requests.js";
import { MODES, capitalised } from "../words.js";
import { createFinder } from "./finder.js";
import { createNeeds } from "./needs.js";

const PLAIN_FIELDS = ["minutes", "by", "lambda", "noise", "spread", "commute", "arrive", "day", "unsure", "chance", "confidence"];
const READERS = { checkbox: (field) => field.checked, number: numberIn, range: numberIn };
const labelled = (names) => Object.fromEntries(names.map((name) => [name, capitalised(name)]));
const workLabel = ({ work }) => (work ? work.label || "The pin on the map" : "");

function showModes(page) {
  const modes = page.modes();
  const tab = ([value, label]) =>
    el("label", {}, el("input", { type: "radio", name: "mode", value, onchange: () => page.change({ mode: value }) }), span("", label));
  fillOnce(byId("modes"), modes, () => Object.entries(modes).map(tab));
  for (const input of byId("modes").querySelectorAll("input")) input.checked = input.value === page.state.mode;
}

export function createControls(page) {
  const { city } = page;
  const form = byId("controls");
  const showNeeds = createNeeds(page);
  let shownWork;

  form.onsubmit = (event) => event.preventDefault();
  for (const name of PLAIN_FIELDS) {
    const field = form.elements[name];
    page.bind(field, () => ({ [name]: field.type in READERS ? READERS[field.type](field) : field.value }));
  }
  page.bind(byId("layer"), () => ({ layer: byId("layer").value }));
  createFinder(byId("work"), (place) => page.setWork(place));
  byId("work").addEventListener("blur", () => {
    if (page.state.work && !byId("work").value) page.change({ work: null });
    // Text that was not picked from the list is not part of the search, and must not seem so.
    else if (document.hasFocus()) byId("work").value = workLabel(page.state);
  });
  byId("no-work").onclick = () => {
    byId("work").focus();
    page.change({ work: null });
  };
  byId("quietest").onclick = () => page.change({ lambda: 0 });
  byId("closest").onclick = () => page.change({ lambda: 1 });

  const { transit, ...others } = MODES;
  fill(form.elements.by, ...options(city.transit_days.length ? MODES : others));
  fill(form.elements.day, ...options(labelled(city.transit_days)));
  byId("needs-box").open = byId("filters-box").open = !isNarrow();
  byId("noise-row").hidden = !city.has_noise;

  return function show() {
    const { state } = page;
    showNeeds();
    showModes(page);
    const kinds = state.needs.map(({ kind }) => kind);
    fillOnce(form.elements.unsure, kinds, () => options({ "": "Not needed", ...labelled(kinds) }));
    const layers = layersOf(state, city);
    fillOnce(byId("layer"), layers, () => options({ "": "Plain map", ...layers }));
    byId("layer").value = state.layer in layers ? state.layer : "";
    const shown = { ...state, day: state.day || city.transit_days[0], unsure: kinds.includes(state.unsure) ? state.unsure : "" };
    for (const name of PLAIN_FIELDS) setValue(form.elements[name], shown[name]);
    if (shownWork !== state.work) byId("work").value = workLabel(state);
    shownWork = state.work;

    form.classList.toggle("by-trips", isByTrips(state, city));
    form.classList.toggle("no-limits", state.mode === "errands");
    byId("quietest").ariaPressed = state.lambda === 0;
    byId("closest").ariaPressed = state.lambda === 1;
    byId("no-work").hidden = !state.work;
    byId("commute-row").hidden = !state.work;
    byId("most-minutes").hidden = isWalk(state);
    byId("timetable").hidden = !state.work || state.by !== "transit";
    byId("on-the-way-row").hidden = !(ranksHomes(state) && state.work && state.by === "walk");
    byId("spread-row").hidden = !ranksHomes(state) || state.mode === "sheet";
    byId("filters-box").hidden = state.mode === "errands";
    form.elements.unsure.disabled = isWalk(state);
    byId("odds").hidden = !isUnsure(state);
    if (isUnsure(state) || (isWalk(state) && ranksHomes(state))) byId("more").open = true;
  };
}
