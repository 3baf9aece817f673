// What stays in this browser: a person's sheet, shortlist and saved search.

import { showProblem } from "../dom.js";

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

  /** Null forgets it. */
  set(value) {
    this.value = value;
    this.onChange();
    try {
      if (value === null) localStorage.removeItem(this.key);
      else localStorage.setItem(this.key, JSON.stringify(value));
    } catch {
      showProblem(new Error("This browser will not store that, so a reload loses it."));
    }
  }

  #load() {
    try {
      this.value = JSON.parse(localStorage.getItem(this.key));
    } catch {
      this.value = null;
    }
  }
}
