import { SUSPICIONS } from '../../format/diff/hints.js';
import type { Notice } from '../../format/trajectory/run.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { unregisteredClasses } from '../../format/values/classes.js';
import { projectText } from './generated-ids.js';

/** How code looks into a value: `split('@')`, `endsWith('@shop.example')`, `=== 'a@shop.example'`, `startsWith('+49')`. */
const TAKING_APART = new Map([
  ['email', /['"`/]@(?:[\w-]+\\?\.[\w\\.-]+)?['"`$/]|[=!]==?\s*['"`][^\s'"`]+@/],
  ['phone', /['"`]\+\d{1,3}['"`]/],
]);

/** `drew` says who drew random bytes that are not accounted for. */
type Replay = { drew: 'agent' | 'library' | undefined; hasRealValues: boolean };

/** What may have led a replay off the recorded path, other than an edit. The diff shows those that fit its changes. */
export function suspicionsOf({ steps, placeholders }: Trajectory, { drew, hasRealValues }: Replay): Notice[] {
  const notices: Notice[] = [];
  if (drew) notices.push({ kind: drew === 'agent' ? SUSPICIONS.dice : SUSPICIONS.bytes, message: 'Bytes were drawn.' });

  const given = new Set(placeholders.filter(({ origin }) => origin === 'outside').map(({ kind }) => kind));
  if (hasRealValues) notices.push({ kind: SUSPICIONS.realValues, message: 'The agent had the real values.' });
  else if ([...given].some((kind) => TAKING_APART.get(kind)?.test(projectText())))
    notices.push({ kind: SUSPICIONS.redaction, message: 'The code takes personal values apart.' });

  const classes = unregisteredClasses(steps.map(({ observation }) => observation.result ?? null));
  if (classes.length > 0) {
    const message = `Results came back without the methods of ${classes.join(', ')}. If the agent uses those, call registerClass().`;
    notices.push({ kind: SUSPICIONS.classes, message });
  }
  return notices;
}
