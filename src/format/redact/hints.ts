import { remembered } from '../../platform/remembered.js';

/**
 * How much a name says of its value.
 * - `key`: it is a credential, as with `api_key`.
 * - `password`: it is one, unless the value is a status or the like, as in `password: 'required'`.
 * - `likely`: it is often one, so only a short setting is taken for data.
 * - `possible`: it is as often data, as with `?key=`, so the value must look the part.
 */
export type Hint = 'key' | 'password' | 'likely' | 'possible' | 'none';

const KEYS =
  'api[-_]?(?:key|token|secret)|(?:access|refresh|(?<![a-z])id|auth|bearer|session|security|bot|private)[-_]?token|' +
  '(?:client|app|webhook|signing)[-_]?secret|secret(?:[-_]?access)?[-_]?key|private[-_]?key|authorization[-_]?token';
const PASSWORDS = 'secret|passwords?|passwd|passphrase|(?<![a-z])(?:pass|pwd)|authorization|set-cookie';

/** The source of a pattern for the ends of names that hold a secret, such as `api_key` or `dbPassword`. */
export const SECRET_NAMES = `${KEYS}|${PASSWORDS}`;

const CURSOR = /page|next|prev|continu|cursor|sync|resume|marker|scroll|idempotency/i;

function hints(...rules: [RegExp, Hint][]): (name: string) => Hint {
  return remembered((name) => rules.find(([pattern]) => pattern.test(name))?.[1] ?? 'none');
}

const KEY_NAME: [RegExp, Hint] = [new RegExp(`(?:${KEYS})$|[a-z]IdToken$`, 'i'), 'key'];
const PASSWORD_NAME: [RegExp, Hint] = [new RegExp(`(?:${PASSWORDS})$`, 'i'), 'password'];

export const fieldHint = hints(KEY_NAME, PASSWORD_NAME, [CURSOR, 'none'], [/token$/i, 'possible']);

export const queryHint = hints(
  KEY_NAME,
  [/^(subscription[-_]key|access[-_]?key|x-(amz|goog)-(signature|credential)|awsaccesskeyid)$/i, 'key'],
  PASSWORD_NAME,
  [/^(appid|sig|signature)$/i, 'likely'],
  [/^(key|token|auth)$/i, 'possible'],
);

export const headerHint = hints(
  [/^access-control-|idempotency|^sec-websocket-key$/i, 'none'],
  KEY_NAME,
  [
    /(authorization|^(x-)?authentication|cookie|secret|passw(or)?d|passphrase|credentials?|signature(-\w*\d+)?)$/i,
    'key',
  ],
  [/(^|[-_])(auth|jwt|hmac|sign|[cx]srf[-_]?token|key-md5)$/i, 'key'],
  [/(auth|access|subscription|application|functions|license|master|admin)[-_]?key$/i, 'key'],
  [CURSOR, 'none'],
  [/(^|[-_])token([-_]value)?$/i, 'likely'],
  [
    /session|secret|passw|credential|signature|authorization|api-?key|(^|[-_])(token|key|auth|jwt)([-_]id|[-_]value)?$/i,
    'possible',
  ],
);

export const cookieHint = hints(
  [/sess|(^|[._-])s?sid$|token|auth|jwt|[cx]srf|secret|passw|api[-_]?key|remember/i, 'key'],
  [/(?:)/, 'likely'],
);
