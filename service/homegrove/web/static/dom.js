// Building elements. Children are nodes or text, never markup, so names from data stay text.

export const byId = (id) => document.getElementById(id);

export function el(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter(Boolean));
  return element;
}

export const button = (className, label, onclick, more = {}) =>
  el("button", { type: "button", className, onclick, ...more }, label);

export const whole = (number) => Math.round(number).toLocaleString("en");
