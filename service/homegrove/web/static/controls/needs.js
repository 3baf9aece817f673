// The chosen needs, each with its limit, and chips for the others.

import { button, byId, el, fillOnce, numberIn, setValue, span } from "../dom.js";
import { capitalised } from "../words.js";

const EVERYDAY = [
  "childcare", "school", "park", "supermarket", "library", "playground", "station", "transit stop",
  "pharmacy", "doctor", "cafe", "tennis", "community centre",
];
const FIRST_CHIPS = 7;

/** The city's kinds, everyday ones first. An alias gets a chip only if it joins several kinds. */
function chipNames(city) {
  const joining = Object.keys(city.aliases).filter((alias) => city.aliases[alias].length > 1);
  const place = (name) => [...EVERYDAY, name.toLowerCase()].indexOf(name.toLowerCase());
  return [...joining, ...Object.keys(city.kinds)].sort((a, b) => place(a) - place(b));
}

export function createNeeds(page) {
  const names = chipNames(page.city);
  let showsAll = false;

  function field(kind, name, ariaLabel, more) {
    const input = el("input", { type: "number", name: `${name} ${kind}`, ariaLabel, min: 0, ...more });
    page.bind(input, () => ({ needs: page.state.needs.map((need) => (need.kind === kind ? { ...need, [name]: numberIn(input) } : need)) }));
    return input;
  }

  const row = ({ kind }) =>
    el("div", { className: "need" },
      span("kind", capitalised(kind)),
      field(kind, "minutes", `Most minutes to ${kind}`, { max: 600, step: "any", placeholder: "any" }),
      field(kind, "trips", `Trips a week to ${kind}`, { min: 1, max: 99, required: true, className: "trips" }),
      button("cross", "×", () => page.change({ needs: page.state.needs.filter((need) => need.kind !== kind) }),
        { name: `remove ${kind}`, ariaLabel: `Remove ${kind}` }));

  function chips(kinds) {
    const others = names.filter((name) => !kinds.some((kind) => kind.toLowerCase() === name.toLowerCase()));
    const add = (kind) => () => page.change({ needs: [...page.state.needs, { kind, minutes: null, trips: 1 }] });
    const toggle = () => {
      showsAll = !showsAll;
      show();
    };
    return [
      ...others.slice(0, showsAll ? undefined : FIRST_CHIPS).map((kind) =>
        button("chip", `+ ${capitalised(kind)}`, add(kind), { name: `add ${kind}`, ariaLabel: `Add ${kind}` })),
      others.length > FIRST_CHIPS && button("link", showsAll ? "Fewer" : `${others.length - FIRST_CHIPS} more`, toggle, { name: "all" }),
    ];
  }

  function show() {
    const { needs } = page.state;
    const kinds = needs.map(({ kind }) => kind);
    const titles = el("div", { className: "need titles", ariaHidden: true }, span(""), span("", "Most minutes"), span("trips", "Trips a\u00a0week"));
    fillOnce(byId("needs"), kinds, () => [needs.length && titles, ...needs.map(row)]);
    fillOnce(byId("kinds"), [kinds, showsAll], () => chips(kinds));
    for (const need of needs) {
      for (const name of ["minutes", "trips"]) setValue(byId("controls").elements[`${name} ${need.kind}`], need[name]);
    }
    byId("needs-summary").textContent = capitalised(kinds.join(", "));
  }

  return show;
}
