import { hash } from 'node:crypto';
import { isObject, type Json } from './json.js';
import type { Action, Observation } from './run.js';

const INLINE = 64;
const known = new WeakMap<object, string>();

export function sha256(text: string): string {
  return hash('sha256', text);
}

/**
 * A short text that two values share exactly when they are equal, whatever their key order. It is a Merkle tree,
 * remembered for each object, so a conversation costs only what a request adds. Values must not change afterwards.
 */
export function digest(value: Json | undefined): string {
  if (value === undefined) return '';
  if (typeof value !== 'object' || value === null) return shorten(JSON.stringify(value));
  let result = known.get(value);
  if (result === undefined) {
    result = shorten(Array.isArray(value) ? `[${value.map(digest).join()}]` : `{${fields(value).join()}}`);
    known.set(value, result);
  }
  return result;
}

function shorten(text: string): string {
  return text.length > INLINE ? `#${hash('sha256', text, 'base64')}` : text;
}

/** An error's stack is left out: it names files and lines, which move without any change of behaviour. */
function fields(object: Record<string, Json | undefined>): string[] {
  return Object.keys(object)
    .filter((key) => object[key] !== undefined && !(key === 'stack' && object.$type === 'Error'))
    .sort()
    .map((key) => `${JSON.stringify(key)}:${digest(object[key])}`)
    .concat(propertyOrder(object)?.map((key) => JSON.stringify(key)) ?? []);
}

/** The one place where key order counts: a model writes a schema's properties in the order given. */
export function propertyOrder({ type, properties }: Record<string, Json | undefined>): string[] | undefined {
  return (type === 'object' || type === 'OBJECT') && isObject(properties) ? Object.keys(properties) : undefined;
}

/** What a call is matched by: all of it but the base URL. */
export function actionDigest({ url: _, ...action }: Action): string {
  return digest(action);
}

/** The next link of the chain. Prices are left out, because they change while the behaviour does not. */
export function stateHash(previous: string, action: Action, { cost_usd: _, ...observation }: Observation): string {
  return sha256(`${previous}\n${actionDigest(action)}\n${digest(observation)}`);
}
