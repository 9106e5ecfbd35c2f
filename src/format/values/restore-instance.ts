import { isObject, type Json, type JsonObject, put } from '../../platform/json.js';
import type { Link } from '../trajectory/run.js';
import { headerReaders } from './axios.js';
import { adopt, classNamed } from './classes.js';
import { makeupOf } from './hidden-state.js';
import { hide, memberOf } from './members.js';
import { membersRead, privateFields } from './source-text.js';
import { askRun, restoredFrom, standIns, UNREAD_GETTER, USE_IN_TOOL, unavailable } from './stand-ins.js';

type Decode = (value: Json | undefined) => unknown;
type Page = { hasNextPage(): boolean; getNextPage(): Promise<Page>; getPaginatedItems(): unknown[] };

/** Gives an object that has its fields already the class, getters and methods of the instance that was encoded. */
export function restoreInstance(object: object, lineage: string[], encoded: JsonObject, decode: Decode): object {
  const [name = ''] = lineage;
  const members = membersOf(lineage, encoded, decode);
  const rebuilt = rebuild(name, encoded, decode);
  if (rebuilt || classNamed(name)) keepRecordedReads(rebuilt ?? object, encoded, members);
  if (rebuilt) return rebuilt;
  adopt(object, lineage, members);
  if (!classNamed(name)) restoredFrom.set(object, encoded);
  else if (makeupOf(object).privates.length > 0 || encoded.getters) {
    restoredFrom.set(object, encoded);
    coverPrivateState(object, name, members);
  }
  return object;
}

/** Where reads of its getters were steps they stay so, although the class is known now. */
function keepRecordedReads(object: object, { $restore }: JsonObject, members: PropertyDescriptorMap): void {
  if (!isObject($restore) || !$restore.link) return;
  for (const key of [...namesIn($restore.unread), 'toJSON', 'toString'])
    if (Object.hasOwn(members, key)) Reflect.defineProperty(object, key, members[key] ?? {});
}

/** Only a class can fill its own private fields. Like Temporal's, it may have a static method that does. */
function rebuild(name: string, { json, text, fields }: JsonObject, decode: Decode): object | undefined {
  const temporal: object = Reflect.get(globalThis, 'Temporal') ?? {};
  const type: unknown = classNamed(name) ?? memberOf(temporal, name)?.value;
  if (typeof type !== 'function' || (json ?? text) === undefined || Object.keys(Object(fields)).length > 0)
    return undefined;
  try {
    const plain = decode(json ?? text);
    const made: unknown = (Reflect.get(type, 'fromJSON') ?? Reflect.get(type, 'from')).call(type, plain);
    const isSame = JSON.stringify(json === undefined ? String(made) : made) === JSON.stringify(plain);
    return made instanceof type && isSame ? made : undefined;
  } catch {
    return undefined;
  }
}

function membersOf(lineage: string[], encoded: JsonObject, decode: Decode): PropertyDescriptorMap {
  const { json, text, getters, $restore } = encoded;
  const { methods, derived, unread, link, page, textIsJson } = isObject($restore) ? $restore : {};
  const [name = ''] = lineage;
  const members: PropertyDescriptorMap = {};
  const member = (key: string, value: unknown): void =>
    put(members, key, { value, writable: true, configurable: true });
  const inherited: object = lineage.map(classNamed).find(Boolean)?.prototype ?? {};
  const advice = `Call registerClass(${name}), or use it inside the tool or effect and return the data.`;
  for (const key of namesIn(methods)) if (!(key in inherited)) member(key, unavailable(`${name}.${key}()`, advice));
  for (const key of namesIn(unread)) {
    const missing = { get: unavailable(`${name}.${key}`, advice), configurable: true };
    put(members, key, link ? lateGetter(link as Link, key) : missing); // We wrote it.
  }
  const plain = decode(json);
  // A database document keeps its data behind getters, which its JSON form stands in for.
  for (const values of [plain, decode(derived), decodeFields(getters, decode)])
    if (isObject(values)) for (const [key, value] of Object.entries(values)) member(key, value);
  if (json !== undefined || textIsJson) member('toJSON', () => (textIsJson ? text : plain));
  if (typeof text === 'string') member('toString', () => text);
  if (name === 'AxiosHeaders') {
    const readers = headerReaders((key) => unavailable(`${name}.${key}() with a pattern`, advice)());
    for (const key of Reflect.ownKeys(readers))
      members[key] = { value: readers[key], writable: true, configurable: true };
  }
  if (isObject(page)) {
    const own = pageMembers(name, page, link as Link | undefined, decode); // We wrote it.
    for (const key of Reflect.ownKeys(own)) members[key] = { ...own[key], enumerable: false };
  }
  return members;
}

/** Field by field, since they are no object of their own to which a cycle could lead. */
function decodeFields(fields: Json | undefined, decode: Decode): unknown {
  return isObject(fields) && Object.fromEntries(Object.entries(fields).map(([key, field]) => [key, decode(field)]));
}

/** The class's own code would throw a TypeError about a private member, or read an empty WeakMap. */
function coverPrivateState(object: object, name: string, members: PropertyDescriptorMap): void {
  const { methods, revealing, unread } = makeupOf(object);
  const advice = `It needs private fields: give ${name} a toJSON() and a static fromJSON(). Or: ${USE_IN_TOOL}`;
  const isPrivate = (key: string): boolean => {
    const { get, value } = memberOf(object, key) ?? {};
    const code: unknown = get ?? value;
    return typeof code === 'function' && (privateFields(code).length > 0 || (!get && readsNoMember(code)));
  };
  for (const key of methods.filter(isPrivate)) hide(object, key, unavailable(`${name}.${key}()`, advice));
  for (const key of [...revealing, ...unread.filter(isPrivate), 'toJSON', 'toString']) {
    const recorded = Object.hasOwn(members, key) ? members[key] : undefined;
    if (recorded && (!/^to(JSON|String)$/.test(key) || isPrivate(key))) Object.defineProperty(object, key, recorded);
  }
}

/** As with `slots(this)`: it hands the instance to other code. */
function readsNoMember(method: object): boolean {
  return membersRead(method).length === 0 && /\(this\b/.test(String(method));
}

export function lateGetter(link: Link, key: string): PropertyDescriptor {
  const get = (): unknown => askRun().get(link, key);
  standIns.set(get, UNREAD_GETTER);
  return { get, set() {}, configurable: true };
}

function pageMembers(name: string, page: JsonObject, link: Link | undefined, decode: Decode): PropertyDescriptorMap {
  const items = decode(page.items);
  async function* iterPages(this: Page): AsyncGenerator<Page> {
    let current = this;
    yield current;
    while (current.hasNextPage()) {
      current = await current.getNextPage();
      yield current;
    }
  }
  return Object.getOwnPropertyDescriptors({
    hasNextPage: (): boolean => page.more === true,
    getPaginatedItems(): unknown {
      return items ?? Reflect.get(this, String(page.key));
    },
    getNextPage: link
      ? () => askRun().call(link, 'getNextPage', [])
      : unavailable(`${name}.getNextPage()`, USE_IN_TOOL),
    iterPages,
    async *[Symbol.asyncIterator](this: Page): AsyncGenerator<unknown> {
      for await (const each of iterPages.call(this)) for (const item of each.getPaginatedItems()) yield item;
    },
  });
}

function namesIn(list: Json | undefined): string[] {
  return Array.isArray(list) ? list.map(String) : [];
}
