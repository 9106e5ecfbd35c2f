import type { Json } from '../../../platform/json.js';
import type { Trajectory } from '../../trajectory/trajectory.js';
import { formatPath, type Path } from '../fields.js';
import type { Gap } from './gap.js';

/** A list of a thousand callbacks is one thing to mend. */
const MAX_FOR_A_VALUE = 5;

type Hidden = { path: Path; what: string };

/** The parts of what the agent sent out, as arguments or outputs, that are stored in part or not at all. */
export function hiddenValues({ steps, end }: Trajectory): Gap[] {
  const seen = new WeakSet<object>();
  const gaps = (value: Json | undefined, root: string, say: (found: string) => string, where: Partial<Gap>): Gap[] =>
    hiddenIn(value, [root], seen)
      .slice(0, MAX_FOR_A_VALUE)
      .map(({ path, what }) => {
        const message = say(`${formatPath(path)} (${what})`);
        return { kind: 'value', message, step: null, path, ...where };
      });

  const ofSteps = steps.flatMap(({ step, role, action: { name, args }, observation, inner }) => {
    if (inner) return [];
    const next = role === 'tool' ? "Pass data, or leave it out with the tool's args option." : 'Pass data.';
    const asked = (found: string): string => `In ${role} ${name}, ${found} could not be compared. ${next}`;
    const returned = (found: string): string => `In agent ${name}, ${found} could not be compared. Return data.`;
    return [
      ...gaps(args, 'args', asked, { step, name }),
      ...(role === 'agent' ? gaps(observation.result, 'result', returned, { step, name }) : []),
    ];
  });
  return [...ofSteps, ...gaps(end.output, 'output', (found) => `${found} could not be compared. Return data.`, {})];
}

/** Calls share the objects of their history, so each is `seen` once. */
function hiddenIn(value: Json | undefined, path: Path, seen: WeakSet<object>): Hidden[] {
  if (typeof value !== 'object' || value === null || seen.has(value)) return [];
  seen.add(value);
  if (Array.isArray(value)) return value.flatMap((item, index) => hiddenIn(item, [...path, index], seen));
  if (value.$type === 'opaque') return [{ path, what: String(value.what) }];
  // An error is compared by what it says. The sockets that a client hangs on it are no behaviour.
  if (value.$type === 'Error') return [];
  const own = value.$type && typeof value.partial === 'string' ? [{ path, what: value.partial }] : [];
  return [...own, ...Object.entries(value).flatMap(([key, child]) => hiddenIn(child, [...path, key], seen))];
}
