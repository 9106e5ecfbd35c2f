import { Duplex } from 'node:stream';
import type { Scope } from '../../record/scope.js';
import { cleared, startTimer } from '../../record/timers.js';
import { REAL_CLOCK, unref } from '../clock/timers.js';

type SocketEvents = {
  write(bytes: Buffer, done: () => void): void;
  final?(): void;
  read?(): void;
  /** Whether it closes in a later turn, as a real socket does. */
  closesLate?(): boolean;
  destroy?(error: Error | null): void;
};

/** What the agent's client talks to in place of the network. Its idle timeout is a timer of the run. */
export class MemorySocket extends Duplex {
  timeout: number | undefined;
  private timer: object | undefined;

  constructor(
    private readonly scope: Scope,
    private readonly events: SocketEvents,
  ) {
    super({ highWaterMark: 1024 * 1024 });
  }

  override _write(bytes: Buffer, _encoding: string, done: () => void): void {
    this.touch();
    this.events.write(bytes, done);
  }

  override _final(done: () => void): void {
    this.events.final?.();
    done();
  }

  override _read(): void {
    this.events.read?.();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.setTimeout(0);
    this.events.destroy?.(error);
    if (!error && this.events.closesLate?.()) this.after(1, () => done(null));
    else done(error);
  }

  setTimeout(delay: number, listener?: () => void): this {
    if (this.timer) {
      cleared.add(this.timer);
      REAL_CLOCK.clear(this.timer);
    }
    this.timeout = delay;
    this.timer = undefined;
    if (!(delay > 0) || this.destroyed) return this;
    if (listener) this.once('timeout', listener);
    this.timer = this.after(delay, () => this.emit('timeout'));
    unref(this.timer);
    return this;
  }

  private after(delay: number, callback: () => void): object {
    const plain = this.scope.inner || (this.scope.run.ended && !this.scope.run.world.sealed);
    return plain
      ? REAL_CLOCK.set(callback, delay)
      : startTimer(this.scope, { caller: 'socket', delay, repeats: false, callback }, REAL_CLOCK);
  }

  /** Something came or went, so the socket is not idle. */
  touch(): void {
    if (this.timer) Reflect.get(this.timer, 'refresh').call(this.timer);
  }

  destroySoon(): void {
    this.destroy();
  }

  address(): object {
    return {};
  }

  setNoDelay(): this {
    return this;
  }

  setKeepAlive(): this {
    return this;
  }

  ref(): this {
    return this;
  }

  unref(): this {
    return this;
  }
}
