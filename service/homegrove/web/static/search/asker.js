// Keeping one part of the page up with a search that changes.

import { search } from "../api.js";

/**
 * Has one request under way at a time, and then sends only the newest. So results follow a slider as
 * fast as they come. `show(reply, context)` gets null for a null request.
 */
export class Asker {
  settled = Promise.resolve();
  #key;
  #last;
  #next;
  #running;

  constructor({ show, fail, onBusy = () => {} }) {
    Object.assign(this, { show, fail, onBusy });
  }

  /** Says whether the request is new. Unless `isPassing`, the one under way is given up. */
  ask(request, context, { isPassing = false } = {}) {
    const key = JSON.stringify(request);
    if (key === this.#key) return false;
    [this.#key, this.#last] = [key, { request, context }];
    if (!isPassing) this.#running?.abort();
    this.again();
    return true;
  }

  /** The next request counts as new, since its context has changed. */
  forget() {
    this.#key = undefined;
  }

  /** For when the traffic or the listings have changed. */
  again() {
    this.#next = this.#last;
    if (this.#next && !this.#running) this.settled = this.#work();
    return this.settled;
  }

  async #work() {
    this.onBusy(true);
    while (this.#next) {
      const { request, context } = this.#next;
      const { signal } = (this.#running = new AbortController());
      this.#next = null;
      await Promise.resolve(request && search(request, signal))
        .then((reply) => signal.aborted || this.show(reply, context), (error) => this.#next || this.fail(error, context))
        .catch(reportError);
    }
    this.#running = null;
    this.onBusy(false);
  }
}
