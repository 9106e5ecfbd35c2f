import { isSetting } from '../../../format/redact/appearance.js';
import { type Credential, cookiesIn, credentialsIn, withoutScheme } from '../../../format/redact/credentials.js';
import { hasKeyShape } from '../../../format/redact/detectors.js';
import { secretsInEnvironment } from '../../../format/redact/environment.js';
import { cookieHint, type Hint, headerHint, queryHint } from '../../../format/redact/hints.js';
import { cookieStanding, headerStanding, queryStanding, type Standing } from '../../../format/redact/names.js';
import type { HeaderList } from '../../../format/wire/headers.js';
import { chosenValue, isLoadBalancerCookie, isSignerParameter } from './request-noise.js';

type Place = 'header' | 'query' | 'cookie';

/** A header, query parameter or cookie. It is `suspect` if its name may hold a credential. */
export type Field = { place: Place; name: string; value: string; standing: Standing; suspect: boolean };

export type Asked = { method: string; url: URL; headers: HeaderList; query: HeaderList; isModel: boolean };

/** `secrets` are to be hidden wherever else they turn up. */
export type Sorted = { fields: Field[]; secrets: Credential[] };

/** `had` says, in a replay, whether the recorded request had the credential with this label. */
type Known = { had?(label: string): boolean; isOwnId?(value: string): boolean };

const JUDGES: Record<Place, [hint: (name: string) => Hint, standing: (name: string, value: string) => Standing]> = {
  header: [headerHint, headerStanding],
  query: [queryHint, queryStanding],
  cookie: [cookieHint, cookieStanding],
};

/** What the agent's code has put in a request beside its path and body, each with its standing. */
export function sortFields(asked: Asked, { had, isOwnId }: Known = {}): Sorted {
  const fields = chosenFields(asked).map(([place, name, value]): Field => {
    const [hintOf, standingOf] = JUDGES[place];
    const field = { place, name, value, standing: standingOf(name, value), suspect: hintOf(name) !== 'none' };
    if (isKey(field, asked.isModel, had)) return { ...field, standing: 'credential' };
    // The run shows it anyway, as its conversation's id or among its reads.
    if (field.standing === 'doubtful' && isOwnId?.(value)) return { ...field, standing: 'data' };
    return isNonce(field) ? { ...field, standing: 'doubtful' } : field;
  });
  const secrets = credentialsIn(asked.headers, asked.query);
  return { fields, secrets: secrets.filter(({ value, named }) => named || !isOwnId?.(value)) };
}

/** Of a model call, only those matter which a replay could not tell by their name. */
export function credentialLabels(fields: Field[], { isModel }: Asked): string[] {
  const matters = ({ place, name }: Field): boolean => !isModel || JUDGES[place][0](name) !== 'key';
  return [...new Set(fields.filter((field) => field.standing === 'credential' && matters(field)).map(labelOf))].sort();
}

function labelOf({ place, name }: Field): string {
  return place === 'query' ? `?${name}=` : `${place} ${name}`;
}

function chosenFields(asked: Asked): [Place, string, string][] {
  const at = (place: Place, list: HeaderList): [Place, string, string][] =>
    list.map(([name, value]) => [place, name, value]);
  const headers = asked.headers.flatMap(([name, value]): HeaderList => {
    const chosen = name === 'cookie' ? undefined : chosenValue(name, value, asked);
    return chosen === undefined ? [] : [[name, chosen]];
  });
  const cookies = asked.headers.flatMap(([name, text]) => (name === 'cookie' ? cookiesIn(text) : []));
  return [
    ...at('query', asked.query).filter(([, name]) => !isSignerParameter(name)),
    ...at('header', headers),
    ...at('cookie', cookies).filter(([, name]) => !isLoadBalancerCookie(name)),
  ];
}

/**
 * Whether more than its name shows a field to be a credential. A replay goes by the recording, since this machine may
 * have a dummy key or none.
 */
function isKey(field: Field, isModel: boolean, had: Known['had']): boolean {
  if (!field.suspect) return false;
  if (isModel && field.place === 'query' && queryHint(field.name) === 'possible') return true;
  if (had) return had(labelOf(field));
  const value = withoutScheme(field.value);
  return hasKeyShape(value) || secretsInEnvironment().includes(value);
}

/** A signer draws it from random bytes, which a replay does not repeat. A counter or a time is data. */
function isNonce({ place, name, value }: Field): boolean {
  return place === 'header' && name.endsWith('-nonce') && !/^\d+$/.test(value) && !isSetting(value);
}
