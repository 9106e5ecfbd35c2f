import { createHash, type Hash, hash } from 'node:crypto';
import { isObject, type Json } from '../../platform/json.js';
import { remembered } from '../../platform/remembered.js';
import { GrowingLists, LONG_LIST } from './growing-lists.js';
import type { Action, Observation } from './run.js';

type Fields = Record<string, Json | undefined>;

const INLINE = 64;
const LONGEST_KEPT = 65_536;
const known = new WeakMap<object, string>();
const knownInPart = new WeakMap<object, string>();
const lists = new GrowingLists<Hash>();
const quoted = remembered((key) => JSON.stringify(key));
const shortDigest = remembered((text) => shorten(JSON.stringify(text)));
let lastText: [text: string, digest: string] = ['', ''];

export function sha256(text: string): string {
  return hash('sha256', text);
}

/**
 * A short text that two values share exactly when they are equal, whatever their key order. It is a Merkle tree,
 * remembered for each object, so a conversation costs only what a request adds. Values must not change afterwards.
 */
export function digest(value: Json | undefined): string {
  if (value === undefined) return '';
  if (typeof value === 'string') return textDigest(value);
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  let result = known.get(value);
  if (result === undefined) {
    result = Array.isArray(value) ? listDigest(value) : shorten(`{${fieldsOf(value)}}`);
    known.set(value, result);
  }
  return result;
}

/** A model's answer stands twice in its step, and once more in the next request. */
function textDigest(text: string): string {
  if (text.length <= INLINE) return shortDigest(text);
  if (text === lastText[0]) return lastText[1];
  const result = shorten(JSON.stringify(text));
  if (text.length <= LONGEST_KEPT) lastText = [text, result];
  return result;
}

function shorten(text: string): string {
  return text.length > INLINE ? `#${hash('sha256', text, 'base64')}` : text;
}

function listDigest(items: Json[]): string {
  // A longer one is never short enough to stay inline.
  if (items.length <= LONG_LIST || !isObject(items[0])) return shorten(`[${items.map(digest).join()}]`);
  const { length = 1, state = createHash('sha256').update(`[${digest(items[0])}`) } = lists.startOf(items) ?? {};
  state.update(
    items
      .slice(length)
      .map((item) => `,${digest(item)}`)
      .join(''),
  );
  lists.remember(items, state);
  return `#${state.copy().update(']').digest('base64')}`;
}

/** The field of an encoded value that may differ without any change of behaviour, as the lines in a stack do. */
export function uncomparedKey({ $type: type }: Fields): string | undefined {
  return type === 'Error' ? 'stack' : type === undefined ? undefined : '$restore';
}

function fieldsOf(object: Fields, without = uncomparedKey(object)): string {
  let text = '';
  for (const key of Object.keys(object).sort()) {
    if (object[key] !== undefined && key !== without) text += `${text && ','}${quoted(key)}:${digest(object[key])}`;
  }
  for (const key of propertyOrder(object) ?? []) text += `,${quoted(key)}`;
  return text;
}

/** Each object is only ever digested without one and the same field. */
function digestWithout(object: Fields, key: string): string {
  let result = knownInPart.get(object);
  if (result === undefined) {
    result = shorten(`{${fieldsOf(object, key)}}`);
    knownInPart.set(object, result);
  }
  return result;
}

/** The one place where key order counts: a model writes a schema's properties in the order given. */
export function propertyOrder({ type, properties }: Fields): string[] | undefined {
  return (type === 'object' || type === 'OBJECT') && isObject(properties) ? Object.keys(properties) : undefined;
}

/** What a call is matched by: all of it but the base URL. */
export function actionDigest(action: Action): string {
  return digestWithout(action, 'url');
}

/** The next link of the chain. Prices are left out, because they change while the behaviour does not. */
export function stateHash(previous: string, action: Action, observation: Observation): string {
  return sha256(`${previous}\n${actionDigest(action)}\n${digestWithout(observation, 'cost_usd')}`);
}
