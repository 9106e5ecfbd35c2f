import { isObject, type Json, type JsonObject } from '../../platform/json.js';
import type { Link } from '../trajectory/run.js';
import { classNamed } from './classes.js';
import { guardsCredential, makeupOf } from './hidden-state.js';
import { isData, isPage } from './members.js';
import type { EncodeOptions, LatePart } from './options.js';
import { restoredFrom } from './stand-ins.js';

/** A page holds the request that fetched it, and its content a second time. */
const PAGE_PLUMBING = ['options', 'response', 'body'];

/** The encoder, for the parts of an instance. */
export type Parts = {
  readonly options: EncodeOptions;
  encode(value: unknown): Json;
  fields(value: object, keys: string[]): JsonObject;
  behindGetters(value: object, keys: string[]): JsonObject;
  slots(value: object, keys: (string | symbol)[]): JsonObject;
  link(part: LatePart): Link | undefined;
};

/** An instance of a class, with as much of its state as can be read without changing it. */
export function encodeInstance(value: object, lineage: string[], parts: Parts, pageLink?: Link): Json {
  const keys = Object.keys(value).filter((key) => !(PAGE_PLUMBING.includes(key) && isPage(value)));
  const surface = { $type: 'instance', class: lineage, fields: parts.fields(value, keys) };
  const original = restoredFrom.get(value);
  const state = original ? stateAsRestored(value, original, parts) : stateOf(value, keys, parts);
  const encoded = { ...surface, ...state };
  if (parts.options.comparedOnly) return encoded;
  const restore = original?.$restore ?? forRestoring(value, encoded, parts, pageLink);
  return isObject(restore) && Object.keys(restore).length > 0 ? { ...encoded, $restore: restore } : encoded;
}

export function printedForms(value: object, parts: Pick<Parts, 'encode'>): JsonObject {
  const toJson: unknown = Reflect.get(value, 'toJSON');
  const text = typeof value.toString === 'function' ? String(value) : undefined;
  return {
    ...(typeof toJson === 'function' && { json: parts.encode(toJson.call(value)) }),
    ...(text !== undefined && !text.startsWith('[object ') && { text }),
  };
}

function stateOf(value: object, keys: string[], parts: Parts): JsonObject {
  if (guardsCredential(value)) return { partial: 'its private state, which holds a credential' };
  const { revealing, unread, unseen, methods, isTemporal } = makeupOf(value);
  if (isTemporal) return { text: String(value) };
  const getters = revealing.filter((key) => !keys.includes(key));
  const state: JsonObject = {
    ...(getters.length > 0 && { getters: parts.behindGetters(value, getters) }),
    ...parts.slots(value, Reflect.ownKeys(value)),
    ...printedForms(value, parts),
  };
  if (isPage(value)) return state;
  const showsNothing = keys.length + Object.keys(state).length === 0 && methods.length + unread.length > 0;
  // No field is named, since a build step renames them.
  return unseen.length > 0 || showsNothing ? { ...state, partial: 'its private state' } : state;
}

/** It has none of the private state, so only what the agent may have assigned since is read again. */
function stateAsRestored(value: object, original: JsonObject, parts: Parts): JsonObject {
  const { $type, class: _, fields, $restore, ...state } = original;
  for (const part of ['getters', 'hidden']) {
    const stored = state[part];
    if (isObject(stored)) state[part] = parts.behindGetters(value, Object.keys(stored));
  }
  return state;
}

function forRestoring(
  value: object,
  { json, class: names }: JsonObject,
  parts: Parts,
  pageLink: Link | undefined,
): JsonObject {
  const { derived, unread, methods, privates, isTemporal } = makeupOf(value);
  // A database document keeps its data behind getters, which its JSON form stands in for.
  const isMissing = (key: string): boolean => !(isObject(json) && Object.hasOwn(json, key));
  const isGuarded = guardsCredential(value);
  const computed = isGuarded ? [] : derived.filter(isMissing).flatMap((key) => dataBehind(value, key));
  const late = [...derived, ...unread].filter((key) => isMissing(key) && !computed.some(([done]) => done === key));
  // A replay runs the getters of a class that it knows, if they need nothing but the fields.
  const runsAgain = privates.length === 0 && Array.isArray(names) && classNamed(String(names[0]));
  const link =
    pageLink ?? (late.length > 0 && !runsAgain ? parts.link({ kind: 'getters', value, keys: late }) : undefined);
  return {
    ...(methods.length > 0 && { methods }),
    ...(computed.length > 0 && { derived: parts.encode(Object.fromEntries(computed)) }),
    ...(late.length > 0 && { unread: late }),
    ...(link && { link }),
    ...(isTemporal && { textIsJson: true }),
    ...(isPage(value) && { page: pageOf(value, parts) }),
  };
}

function dataBehind(value: object, key: string): [string, unknown][] {
  try {
    const held: unknown = Reflect.get(value, key);
    return isData(held) ? [[key, held]] : [];
  } catch {
    return [];
  }
}

function pageOf(page: { hasNextPage(): boolean; getPaginatedItems(): unknown }, parts: Parts): Json {
  const items = page.getPaginatedItems();
  const key = Object.keys(page).find((field) => Reflect.get(page, field) === items);
  return { more: page.hasNextPage(), ...(key ? { key } : { items: parts.encode(items) }) };
}
