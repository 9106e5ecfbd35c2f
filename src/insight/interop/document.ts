import { sha256 } from '../../format/trajectory/digest.js';
import type { Line, Step } from '../../format/trajectory/run.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { isObject, type JsonObject } from '../../platform/json.js';

/** A line that keeps the redacted source of a run, tied to the steps that were made from it. */
export function documentLine(document: JsonObject, steps: Step[]): Line {
  // Readers carry along lines of types that they do not know.
  return { type: 'source', steps: fingerprint(steps), document } as unknown as Line;
}

/** The source of an imported run, unless its steps have changed since. */
export function documentOf({ lines, steps, notices }: Trajectory): JsonObject | undefined {
  const line: unknown = lines.find(({ type }) => String(type) === 'source');
  if (!isObject(line) || !isObject(line.document) || notices.some(({ kind }) => kind === 'edited')) return undefined;
  return line.steps === fingerprint(steps) ? line.document : undefined;
}

function fingerprint(steps: Step[]): string {
  return sha256(steps.map((step) => step.state_hash).join());
}
