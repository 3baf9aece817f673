// A text field that completes addresses, crossings and names.

import { complete } from "../api.js";
import { el, fill, span } from "../dom.js";
import { calm } from "../words.js";

const TYPING_MS = 80;

const numbersIn = (text) => text.match(/\d+/g) ?? [];

/** A place with another house number than the one typed is offered, but no key takes it unasked. */
function hasTheNumber({ label }, typed) {
  const numbers = numbersIn(typed);
  return !numbers.length || numbersIn(label).some((number) => numbers.includes(number));
}

/** Calls `onPick({ lat, lon, label })`. */
export function createFinder(input, onPick) {
  const list = el("ul", { id: `${input.id}-places`, role: "listbox", ariaLabel: "Places", hidden: true });
  const remark = el("p", { className: "remark", role: "status" });
  let [places, active, timer] = [[], 0];
  Object.assign(input, { role: "combobox", ariaAutoComplete: "list", autocomplete: "off", spellcheck: false, maxLength: 200 });
  input.setAttribute("aria-controls", list.id);
  input.after(el("div", { className: "offers" }, remark, list));

  function show(found, at = 0, message = "") {
    [places, active, remark.textContent] = [found, at, message];
    fill(list, ...places.map((place, index) =>
      el("li", { id: `${list.id}-${index}`, role: "option", ariaSelected: index === active, onclick: () => pick(place) },
        calm(place.label), span("type", place.type))));
    list.hidden = !places.length;
    input.ariaExpanded = !list.hidden;
    input.setAttribute("aria-activedescendant", list.children[active]?.id ?? "");
  }

  function close() {
    timer = clearTimeout(timer);
    show([]);
  }

  function pick({ lat, lon, label }) {
    close();
    input.value = calm(label);
    onPick({ lat: Number(lat.toFixed(7)), lon: Number(lon.toFixed(7)), label: input.value });
  }

  async function look() {
    const text = input.value;
    if (!text.trim()) return close();
    const reply = await complete(text).catch((error) => ({ places: [], message: error.message }));
    if (text !== input.value || document.activeElement !== input) return;
    const nothing = "No such place is known. Try a crossing, or click the map.";
    timer = clearTimeout(timer);
    if (!reply.places.length) show([], 0, reply.message ?? nothing);
    else if (hasTheNumber(reply.places[0], text)) show(reply.places);
    else show(reply.places, -1, /\p{L}/u.test(text) ? "That number is not listed. Pick one near it, type a crossing, or click the map." : "");
  }

  input.oninput = () => {
    clearTimeout(timer);
    timer = setTimeout(look, TYPING_MS);
  };
  input.onkeydown = async (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape" && places.length) {
      event.stopPropagation();
      close();
    } else if (step && places.length) {
      event.preventDefault();
      show(places, active < 0 && step < 0 ? places.length - 1 : (active + step + places.length) % places.length);
    } else if (event.key === "Tab" && places[active] && !timer) {
      pick(places[active]);
    } else if (event.key === "Enter") {
      event.preventDefault();
      // What is listed may be for an earlier part of the text.
      if (timer || !places.length) await look();
      if (places[active]) pick(places[active]);
    }
  };
  input.onblur = close;
  list.onmousedown = (event) => event.preventDefault();
  close();
}
