import type { Service } from "./child.ts";

/** What has been started so far, so that all of it is stopped in the reverse order whatever goes wrong. */
export class Lifetime {
  readonly #controller = new AbortController();
  readonly #stops: (() => unknown)[] = [];
  readonly #unfinished: Promise<unknown>[] = [];
  readonly #ended = Promise.withResolvers<never>();
  /** Aborted when the caller asks to stop, when a part dies, and on `stop`. */
  readonly signal: AbortSignal;
  /** Rejects with the reason for the end. */
  readonly ended = this.#ended.promise;

  constructor(stopRequested: AbortSignal) {
    this.signal = AbortSignal.any([stopRequested, this.#controller.signal]);
    this.signal.addEventListener("abort", () => this.#ended.reject(this.signal.reason));
    this.ended.catch(() => {});
    if (this.signal.aborted) this.#ended.reject(this.signal.reason);
  }

  onStop(stop: () => unknown): void {
    this.#stops.push(stop);
  }

  /** Ends the lifetime if a part dies. */
  watch(stopped: Promise<void> | undefined): void {
    stopped?.catch((error) => this.#controller.abort(error));
  }

  /** Makes `stop` wait for work that cleans up after itself. The work must give up once `signal` is aborted. */
  finish<T>(work: Promise<T>): Promise<T> {
    this.#unfinished.push(work.catch(() => {}));
    return work;
  }

  /** Owns a service from before it is up. */
  start<T extends Service>(starting: Promise<T>): Promise<T> {
    return this.finish(
      starting.then((service) => {
        this.onStop(service.stop);
        this.watch(service.stopped);
        return service;
      }),
    );
  }

  /** Waits for work that cannot be given up, but not past the end. */
  until<T>(work: Promise<T>): Promise<T> {
    return Promise.race([this.ended, work]);
  }

  /** A part that fails to stop is reported, and does not keep the others running. */
  async stop(report: (error: unknown) => void): Promise<void> {
    this.#controller.abort();
    // One piece of work may begin another as it ends.
    for (const work of this.#unfinished) await work;
    for (const stop of this.#stops.toReversed()) await Promise.resolve().then(stop).catch(report);
  }
}
