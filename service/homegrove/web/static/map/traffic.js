// Live traffic: showing closures and jams, searching again when they change, and in the demo making them.

import { follow, publish } from "../api.js";

const JAM = 200_000;
const LEAST_REST_MS = 1000;
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export class Traffic {
  #closed = new Set();
  #counts = new Map();
  #isStale = false;
  #isWorking = false;

  constructor(page) {
    this.page = page;
    let isSnapshot;
    follow("v1/traffic", {
      open: () => (isSnapshot = true),
      message: (event) => {
        if (event.city !== page.city.city) return location.reload();
        this.#take(event, isSnapshot);
        isSnapshot = false;
      },
    });
  }

  /** Pairs of a label and an action, for the demo. */
  actionsAt(place) {
    const { city: { demo_token: token }, view } = this.page;
    const [street, junction] = ["streets", "junctions"].map((layer) => token && view.nearest(layer, place));
    const [isClosed, isJammed] = [this.#closed.has(street?.id), this.#counts.get(junction?.id) === JAM];
    return [
      junction && [`${isJammed ? "Clear" : "Jam"} this junction`, () => publish(token, { junction: junction.id, count: JAM }, { undo: isJammed })],
      street && [`${isClosed ? "Reopen" : "Close"} ${street.name ?? "this street"}`, () => publish(token, { segment: street.id, closed: !isClosed })],
    ].filter(Boolean);
  }

  #take({ observations, traffic_version: version }, isSnapshot) {
    this.#isStale ||= observations.length > 0 || (isSnapshot && this.#counts.size + this.#closed.size > 0);
    if (isSnapshot) [this.#closed, this.#counts] = [new Set(), new Map()];
    for (const { junction, count = 0, segment, closed, expired } of observations) {
      if (segment !== undefined) this.#closed[closed && !expired ? "add" : "delete"](segment);
      else if (expired) this.#counts.delete(junction);
      else this.#counts.set(junction, count);
    }
    this.version = version;
    if (!this.#isWorking) this.#keepUp();
  }

  /** Soon after a change, and ever less often while the changes go on. */
  async #keepUp() {
    const { view, answers } = this.page;
    this.#isWorking = true;
    for (let restFactor = 1; this.#isStale; restFactor = Math.min(20, 2 * restFactor)) {
      this.#isStale = false;
      view.showOnly("closed", "id", [...this.#closed]);
      view.showOnly("jams", "id", [...this.#counts.keys()].filter((junction) => this.#counts.get(junction) >= JAM));
      const [start, { version }] = [performance.now(), this];
      // The worker that answers may have heard of the change a moment after the gateway did.
      for (let tries = 0; tries < 3; tries++) {
        await pause(LEAST_REST_MS / 4);
        await answers.asker.settled;
        if (answers.trafficVersion >= version) break;
        await this.page.askAgain();
      }
      await pause(Math.max(LEAST_REST_MS, restFactor * (performance.now() - start)));
    }
    this.#isWorking = false;
  }
}
