// Building elements. Children are nodes or text, never markup, so names from data stay text.

export const byId = (id) => document.getElementById(id);

export function el(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter(Boolean));
  return element;
}

export const span = (className, ...children) => el("span", { className }, ...children);

export const button = (className, label, onclick, more = {}) =>
  el("button", { type: "button", className, onclick, ...more }, label);

/** Gives an element new children. If one of the old had the focus, the new one of its `name` gets it. */
export function fill(parent, ...children) {
  const focused = parent.contains(document.activeElement) && document.activeElement.name;
  parent.replaceChildren(...children.filter(Boolean));
  if (!focused) return;
  const named = [...parent.querySelectorAll("[name]")];
  (named.find(({ name }) => name === focused) ?? named[0])?.focus({ preventScroll: true });
}

/** As `fill`, but only if `key` is another than last time, so that what is being typed in stays. */
export function fillOnce(parent, key, children) {
  if (parent.dataset.key === JSON.stringify(key)) return;
  parent.dataset.key = JSON.stringify(key);
  fill(parent, ...children());
}

/** `choices` maps each value to its label. */
export const options = (choices) => Object.entries(choices).map(([value, label]) => el("option", { value }, label));

export function setValue(field, value) {
  if (field.type === "checkbox") field.checked = value;
  else if (field !== document.activeElement || field.type !== "number" || !isTyped(field, value)) field.value = value ?? "";
}

const isTyped = (field, value) => field.isPending || !field.checkValidity() || numberIn(field) === (value ?? null);

export const numberIn = (field) => (field.value === "" ? null : field.valueAsNumber);

export function showProblem(error, retry) {
  fill(byId("problem"), `${error.message.replace(/`(.*?)`/g, "“$1”")} `, retry && button("link", "Try again", retry));
  byId("problem").hidden = false;
}

export const isNarrow = () => matchMedia("(max-width: 760px)").matches;
