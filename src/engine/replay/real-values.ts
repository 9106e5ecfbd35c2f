import { PRIVATE_KEY_VARIABLE, personalValuesOf } from '../../format/personal/encrypted.js';
import type { Personal } from '../../format/redact/personal-values.js';
import { type Rewriter, rewriteValue } from '../../format/redact/rewrite.js';
import { rewriteObservation } from '../../format/redact/rewrite-body.js';
import type { Observation } from '../../format/trajectory/run.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import type { Json } from '../../platform/json.js';
import type { ActiveRun } from '../record/active-run.js';
import { replacing } from './replacing.js';
import type { WhatIf } from './what-if/options.js';

const OTHER_KEY = `The run's personal values are encrypted for another key than ${PRIVATE_KEY_VARIABLE}, so the agent got placeholders.`;
const LIVE = 'The agent got placeholders and not the real personal values, so that no live call can hold those.';

/**
 * The personal values of a run, for whoever has its private key. The agent gets them in place of the placeholders, and
 * the replay's redactor turns each back into the placeholder that it has in the recording.
 */
export class RealValues {
  private readonly values: Personal[];
  private readonly restorer: Rewriter | undefined;
  private readonly remark: string | undefined;

  constructor(recorded: Trajectory, isLive: boolean) {
    const found = personalValuesOf(recorded);
    // A value that the run shows in part is matched by position, with a key or without.
    const shown = new Set(recorded.placeholders.filter((one) => one.shown_length).map(({ text }) => text));
    this.values = isLive ? [] : (found ?? []).filter(({ text }) => !shown.has(text));
    this.remark = !found ? OTHER_KEY : isLive && found.length > 0 ? LIVE : undefined;
    this.restorer = replacing(
      this.values.flatMap(({ text, value }) => [
        [encodeURIComponent(text.toWellFormed()), encodeURIComponent(value.toWellFormed())],
        [text, value],
      ]),
    );
  }

  get inUse(): boolean {
    return this.values.length > 0;
  }

  attach(run: ActiveRun): void {
    for (const value of this.values) run.redactor.adopt(value);
    if (this.remark) run.notice({ kind: 'redaction', message: this.remark });
  }

  inValue<T extends Json>(value: T): T {
    return this.restorer ? (rewriteValue(value, this.restorer) as T) : value; // Only text changes.
  }

  inObservation(observation: Observation): Observation {
    return this.restorer ? rewriteObservation(observation, this.restorer) : observation;
  }
}

/** The arguments to call the agent with, where they are needed before the replay starts. */
export function inputOf(recorded: Trajectory, whatIf?: WhatIf): Json[] {
  return new RealValues(recorded, Boolean(whatIf?.live ?? recorded.header.derived?.live)).inValue(
    recorded.header.input,
  );
}
