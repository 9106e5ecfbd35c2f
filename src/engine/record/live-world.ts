import type { Action, ReadKind, ReadValue, Role } from '../../format/trajectory/run.js';
import type { Json } from '../../platform/json.js';
import { real } from '../../platform/real.js';
import type { Answer, Source, Timer, World } from './world.js';

/** The world of a recording: everything really happens, and events reach the agent in their order of arrival. */
export class LiveWorld implements World {
  readonly sealed = false;
  readonly setup = {};
  private readonly start = real.monotonic();
  private queued = 0;

  elapsed(): number {
    return real.monotonic() - this.start;
  }

  answer(_role: Role, action: Action): { action: Action; answer: Answer } {
    return { action, answer: { kind: 'live' } };
  }

  align(value: Json): Json {
    return value;
  }

  ending(): undefined {}

  inside(): ReturnType<World['inside']> {
    return { steps: [], spans: [], logs: [] };
  }

  read(_kind: ReadKind, _caller: string, live: () => ReadValue): ReadValue {
    return live();
  }

  post(source: Source, deliver: () => void): void {
    this.queued++;
    real.setImmediate(() => {
      this.queued--;
      if (!source.closed) deliver();
    });
  }

  /** A timer is a turn of its own already, but must not overtake an event that arrived before it. */
  arm(timer: Timer, fire: () => void): () => void {
    return () => (this.queued > 0 ? this.post(timer, fire) : fire());
  }

  attach(): void {}
  drewBytes(): void {}
  starve(): void {}
  diverge(): void {}
  close(): void {}
}
