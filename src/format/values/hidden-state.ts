import { types } from 'node:util';
import { isData, memberOf, methodsOf, prototypesOf } from './members.js';
import { fieldReturned, ignoresInstance, isDerived, membersRead, onlyReads, privateFields } from './source-text.js';
import { standIns } from './stand-ins.js';

const CREDENTIAL = /key$|token|secret|passw|credential|auth(?!or(?!iz))|cookie|dsn|connection_?(string|ur[il])/i;
const CLIENT_NAME = /(Client|Api|API|Sdk|SDK|Service|Connection|Pool|Provider|Gateway)$/;
/** Marks that Node and libraries put on other people's objects, which differ from process to process or hold no data. */
const BOOKKEEPING = /^(Symbol\.|nodejs\.|agenttel\.|async_id|trigger_async_id|kResourceStore|__|~standard$)/;

/** The own properties that `Object.keys` leaves out. `skipped` names those that hold more than data. */
export type Slots = { named: string[]; symbols: symbol[]; skipped: string[] };

export function hiddenSlots(value: object, keys: (string | symbol)[]): Slots {
  const slots: Slots = { named: [], symbols: [], skipped: [] };
  for (const key of keys) {
    const { enumerable, get, value: held } = Object.getOwnPropertyDescriptor(value, key) ?? {};
    const name = typeof key === 'symbol' ? (key.description ?? '') : key;
    if (typeof key === 'string' && enumerable) continue;
    if (BOOKKEEPING.test(name) || typeof held === 'function' || (get && standIns.has(get))) continue;
    const isReadable = get ? isSafeGetter(value, get) : isData(held);
    if (!isReadable) slots.skipped.push(name);
    else if (typeof key === 'symbol') slots.symbols.push(key);
    else slots.named.push(key);
  }
  return slots;
}

/** What the classes of an instance hold and give. It is the same for all their instances. */
export type Makeup = {
  /** Getters that show private state, and are safe to call. */
  revealing: string[];
  /** Getters that are safe to call, and follow from the public fields. */
  derived: string[];
  /** Getters that might do something when they are called. */
  unread: string[];
  privates: string[];
  /** The private fields that no getter, `toJSON` or `toString` shows. */
  unseen: string[];
  methods: string[];
  isAsync: boolean;
  isTemporal: boolean;
};

const makeups = new WeakMap<object, Makeup>();

export function makeupOf(value: object): Makeup {
  const prototype: object = Object.getPrototypeOf(value) ?? Object.prototype;
  const makeup = makeups.get(prototype) ?? study(Object.create(prototype));
  makeups.set(prototype, makeup);
  return makeup;
}

function study(blank: object): Makeup {
  const prototypes = prototypesOf(blank);
  const names = [...new Set(prototypes.flatMap((prototype) => Object.getOwnPropertyNames(prototype)))];
  const guarded = names.filter((name) => isGuardedMethod(blank, name));
  const getters = names.flatMap((name) => {
    const get = !guarded.includes(name) && memberOf(blank, name)?.get;
    return get ? [{ name, get, isSafe: isSafeGetter(blank, get) }] : [];
  });
  const named = (fits: (getter: (typeof getters)[number]) => boolean): string[] =>
    getters.filter(fits).map(({ name }) => name);
  const functions = (holder: object, ...keys: string[]): object[] =>
    keys.map((key) => memberOf(holder, key)?.value).filter((member) => typeof member === 'function');
  // Temporal's getters are pure by its standard, and its text says all that they do.
  const isTemporal = String(memberOf(blank, Symbol.toStringTag)?.value).startsWith('Temporal.');
  const privates = prototypes.flatMap((prototype) => functions(prototype, 'constructor').flatMap(privateFields));
  const shown = [
    ...getters.map(({ get, isSafe }) => isSafe && fieldReturned(get)),
    ...functions(blank, 'toJSON', 'toString').flatMap(privateFields),
  ];
  const methods = [...methodsOf(blank), ...guarded.filter((name) => !(name in Object.prototype))];
  return {
    revealing: named(({ get, isSafe }) => !isTemporal && isSafe && !isDerived(get)),
    derived: named(({ get, isSafe }) => isTemporal || (isSafe && isDerived(get))),
    unread: named(({ isSafe }) => !isTemporal && !isSafe),
    privates,
    unseen: isTemporal ? [] : privates.filter((name) => !shown.includes(name)),
    methods,
    isTemporal,
    isAsync: functions(blank, ...methods).some((method) => types.isAsyncFunction(method)),
  };
}

/** A class may put its methods behind getters, so that nobody can overwrite them. */
function isGuardedMethod(blank: object, name: string): boolean {
  const get = memberOf(blank, name)?.get;
  try {
    return get !== undefined && ignoresInstance(get) && onlyReads(get) && typeof get.call(blank) === 'function';
  } catch {
    return false;
  }
}

/** Its source shows that it only reads, and so does that of each getter that it uses. */
export function isSafeGetter(holder: object, get: object, depth = 0): boolean {
  if (depth > 8 || !onlyReads(get)) return false;
  return membersRead(get).every((name) => {
    const other = memberOf(holder, name)?.get;
    return !other || isSafeGetter(holder, other, depth + 1);
  });
}

/** An SDK's client. It is large, it holds credentials, and none of it is behaviour. */
export function isClient(value: object, name: string): boolean {
  const has = (...keys: string[]): boolean => keys.every((key) => key in value);
  if (has('baseURL', 'apiKey') || has('middlewareStack', 'send') || has('_client') || has('apiClient')) return true;
  return CLIENT_NAME.test(name) && makeupOf(value).methods.length > 0 && holdsCredential(value);
}

/** It does I/O and has a credential, so what it keeps out of sight stays there. */
export function guardsCredential(value: object): boolean {
  const { isAsync, privates, revealing } = makeupOf(value);
  return isAsync && [...privates, ...revealing].some((name) => CREDENTIAL.test(name));
}

function holdsCredential(value: object): boolean {
  const { privates, revealing } = makeupOf(value);
  const keys = Reflect.ownKeys(value).map((key) => (typeof key === 'symbol' ? (key.description ?? '') : key));
  return [...keys, ...privates, ...revealing].some(
    (name) => CREDENTIAL.test(name) || /^_?(config|options)$/.test(name),
  );
}
