import { isObject, type Json } from '../../platform/json.js';
import { digest } from '../trajectory/digest.js';
import type { Action, Role } from '../trajectory/run.js';

const MAX_DEPTH = 5;
const MAX_FEATURES = 400;
/** Of a secret, an address, or a phone, card or social security number. */
const PLACEHOLDER = /REDACTED\d+X+|u(ser)?\d+x*(@|%40)r(edacted)?\.test|[\d%().-]{9,}/gi;
const cache = new WeakMap<Action, Set<string>>();

/** Steps of one family can stand for each other: the same tool, the same model API, the same kind of request. */
export function familyOf(role: Role, { name, api, method, path = '' }: Action): string {
  if (role === 'model') return `model ${api} ${path}`;
  // A secret in the path gets another number in a replay.
  return role === 'http' ? `http ${method} ${path.split('/', 2)[1]?.replace(PLACEHOLDER, '*')}` : `${role} ${name}`;
}

/** From 0 to 1. It looks at the ends of long lists only, where conversations differ, so its cost is bounded. */
export function similarity(a: Action, b: Action): number {
  const [ours, theirs] = [featuresOf(a), featuresOf(b)];
  let common = 0;
  for (const feature of ours) if (theirs.has(feature)) common++;
  return common / (ours.size + theirs.size - common || 1);
}

function featuresOf(action: Action): Set<string> {
  let features = cache.get(action);
  if (!features) {
    features = new Set();
    const { args = null, body = null, query = null, path = '', model = null } = action;
    collect([args, body, query, path.split('/'), model], '', 0, features);
    cache.set(action, features);
  }
  return features;
}

function collect(value: Json, place: string, depth: number, features: Set<string>): void {
  if (features.size >= MAX_FEATURES) return;
  if (Array.isArray(value) && depth < MAX_DEPTH) {
    features.add(`${place}#${value.length}`);
    const ends = value.length > 8 ? [...value.slice(0, 2), ...value.slice(-6)] : value;
    for (const [index, item] of ends.entries())
      collect(item, depth < 2 ? `${place}/${index}` : place, depth + 1, features);
  } else if (isObject(value) && depth < MAX_DEPTH) {
    for (const [key, child] of Object.entries(value)) {
      if (key === 'tools') features.add(digest(child));
      else collect(child, `${place}/${key}`, depth + 1, features);
    }
  } else if (typeof value === 'string' && value.length > 40) {
    // Text with one edit still has its start or its end.
    features
      .add(`${place}<${value.slice(0, 32)}`)
      .add(`${place}>${value.slice(-32)}`)
      .add(`${place}#${value.length}`);
  } else {
    features.add(`${place}=${digest(value)}`);
  }
}
