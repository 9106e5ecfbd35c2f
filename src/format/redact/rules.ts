import { captures } from '../trajectory/captures.js';
import type { Header } from '../trajectory/run.js';
import { DETECTORS } from './detectors.js';
import { EARLIER_RULES } from './earlier-rules.js';
import { secretsInEnvironment } from './environment.js';
import { fieldHint } from './hints.js';
import { nameAt } from './keys.js';
import { fieldStanding } from './names.js';
import type { Rules } from './rule-set.js';
import { secretPartsOf } from './url-secrets.js';

export const RULES: Rules = {
  detectors: Object.values(DETECTORS),
  fieldStanding,
  isNamedSecret: (keys) => ['key', 'password'].includes(fieldHint(nameAt(keys))),
  secretsInEnvironment,
  secretPartsOf,
};

/** A replay must hide what its recording hid, so it uses the rules of the release that made the recording. */
export function rulesOf(header: Pick<Header, 'captures'>): Rules {
  return captures(header, 'request-data') ? RULES : EARLIER_RULES;
}
