// What stays in this browser: a person's sheet, shortlist and saved search.

import { el } from "../dom.js";

/** One value for one city, which other tabs share. */
export class Kept {
  constructor(city, name, onChange) {
    this.key = `homegrove/${city.name}/${name}`;
    this.onChange = onChange;
    this.#load();
    addEventListener("storage", ({ key }) => {
      if (key !== this.key) return;
      this.#load();
      onChange();
    });
  }

  /** Null forgets it. If the browser has no room, it `isLost` with the page. */
  set(value) {
    [this.value, this.isLost] = [value, false];
    try {
      localStorage.removeItem(this.key);
      if (value !== null) localStorage.setItem(this.key, JSON.stringify(value));
    } catch {
      this.isLost = value !== null;
    }
    this.onChange();
  }

  /** What to show beside the value, if anything. */
  warning() {
    return this.isLost && el("p", { className: "warning" }, "This browser will not store this, so a reload loses it.");
  }

  #load() {
    try {
      this.value = JSON.parse(localStorage.getItem(this.key));
    } catch {
      this.value = null;
    }
  }
}
