import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import { isObject, type Json, type JsonObject, put } from '../../platform/json.js';
import { COST, LIMITS, MB, memoryRoom } from '../../platform/limits.js';
import type { Link } from '../trajectory/run.js';
import { plumbingOf } from './axios.js';
import { encodeBytes } from './bytes.js';
import { lineageOf } from './classes.js';
import { hiddenSlots, isClient, isSafeGetter, makeupOf } from './hidden-state.js';
import { encodeInstance, type Parts, printedForms } from './instance.js';
import { isData, isPage, isThenable, tagOf } from './members.js';
import type { EncodeOptions, LatePart } from './options.js';
import { shapeOf, streamKindOf } from './shape.js';
import { ITERATOR, partials, standIns, UNREAD_GETTER } from './stand-ins.js';
import { encodeWeb } from './web.js';

const MAX_DEPTH = 256;
const MAX_VALUES = 2_000_000;
export const OVERSIZED = 'oversized value';
/** Their state is a connection or a computation. Looking inside would also find other people's credentials. */
const OPAQUE = new Set(['Promise', 'WeakMap', 'WeakSet', 'WeakRef', 'KeyObject', 'CryptoKey', 'Request', 'Response']);

/** Objects behind getters link to each other freely, and each way to one would store it again. */
const MAX_REVISITS = 2000;
const ERROR_KEYS = ['stack', 'message', 'name'];
/** Keys that mean something in an encoded object. */
const MARKS = ['$type', '$hidden'];

/**
 * A value as JSON. What JSON cannot hold becomes an object with a `$type`, whose `$restore` is not compared. Never
 * throws: `onLoss` is told of each part that cannot be restored.
 */
export function encode(value: unknown, options: EncodeOptions = {}): Json {
  return new Encoder(options).encode(value);
}

class Encoder implements Parts {
  private readonly ancestors: object[] = [];
  private count = 0;
  private size = 0;
  /** The heap that storing and reading the parts so far will take, their text aside. */
  private weight = 0;
  private quiet = false;
  private key = '';
  /** Set while inside a getter's value. */
  private visits: { seen: Set<object>; again: number } | undefined;

  constructor(readonly options: EncodeOptions) {}

  encode(value: unknown): Json {
    this.weight += COST.value;
    if (value === null || typeof value === 'boolean') return value;
    if (typeof value === 'string') return this.fits(value.length) ? value : this.lost(OVERSIZED);
    if (typeof value === 'number') {
      if (Object.is(value, -0)) return { $type: 'number', value: '-0' };
      return Number.isFinite(value) ? value : { $type: 'number', value: String(value) };
    }
    if (value === undefined) return { $type: 'undefined' };
    if (typeof value === 'bigint') return { $type: 'BigInt', value: String(value) };
    // A callback in a run's input is how its caller listens, and a replay has no caller.
    if (typeof value === 'function' && this.options.onSignal) return { $type: 'opaque', what: 'function' };
    if (typeof value === 'symbol' && this.options.hiddenState) return encodeSymbol(value);
    if (typeof value !== 'object') return this.lost(typeof value);
    const up = this.ancestors.lastIndexOf(value);
    if (up >= 0) return { $type: 'cycle', up: this.ancestors.length - up };
    if (this.ancestors.length >= MAX_DEPTH) return this.lost(OVERSIZED);
    if (this.isRevisitedTooOften(value)) return this.lost('linked objects');
    this.count++;
    this.weight += COST.container;
    const { count, size, weight } = this;
    this.ancestors.push(value);
    try {
      const encoded = standIns.get(value) ?? this.object(value);
      if (!this.isFull()) return encoded;
      // One stand-in for the list that has grown too long, and not one for each item that is left.
      Object.assign(this, { count, size, weight });
      return this.lost(OVERSIZED);
    } catch {
      return this.lost('unreadable value');
    } finally {
      this.ancestors.pop();
    }
  }

  private isRevisitedTooOften(value: object): boolean {
    const { visits } = this;
    if (visits?.seen.has(value)) return ++visits.again > MAX_REVISITS;
    visits?.seen.add(value);
    return false;
  }

  private object(value: object): Json {
    if (Array.isArray(value)) return this.array(value);
    if (types.isDate(value)) return { $type: 'Date', value: value.toJSON(), ...this.extras(value) };
    if (types.isMap(value)) return { $type: 'Map', entries: this.encode([...value]), ...this.extras(value) };
    if (types.isSet(value)) return { $type: 'Set', items: this.encode([...value]), ...this.extras(value) };
    if (types.isRegExp(value)) return { $type: 'RegExp', source: value.source, flags: value.flags };
    if (types.isAnyArrayBuffer(value) || ArrayBuffer.isView(value)) {
      return this.fits(value.byteLength) ? encodeBytes(value) : this.lost(OVERSIZED);
    }
    if (value instanceof Error || types.isNativeError(value)) return this.error(value);
    if (this.options.hiddenState && isBuiltInIterator(value)) return this.iterator(value);
    const lineage = lineageOf(value);
    if (lineage.length > 0) return this.instance(value, lineage);
    if (Symbol.asyncIterator in value) return this.stream(value) ?? this.lost('stream');

    return this.plain(value);
  }

  private plain(value: object): Json {
    const keys = Object.keys(value);
    const fields = this.fields(value, keys, this.options.hiddenState ? plumbingOf(value) : []);
    const all = this.options.hiddenState ? Reflect.ownKeys(value) : keys;
    const hidden = all.length > keys.length || partials.has(value) ? this.slots(value, all) : {};
    const extra: JsonObject = Object.keys(hidden).length > 0 ? { $hidden: { $type: 'hidden', ...hidden } } : {};
    const isMarked = MARKS.some((mark) => Object.hasOwn(fields, mark));
    return Object.assign(isMarked ? { $type: 'Object', entries: Object.entries(fields) } : fields, extra);
  }

  private array(items: unknown[]): Json {
    const list = this.list(items);
    if (!this.options.hiddenState || !Array.isArray(list)) return list;
    // The indices come first, and `length` is older than any other key.
    const keys = Reflect.ownKeys(items);
    const extras = this.extras(items, keys.slice(keys.lastIndexOf('length') + 1));
    return Object.keys(extras).length > 0 ? { $type: 'Array', items: list, ...extras } : list;
  }

  /** The properties that the app has put on a built-in object. */
  private extras(value: object, all = Reflect.ownKeys(value)): JsonObject {
    if (!this.options.hiddenState || (all.length === 0 && !partials.has(value))) return {};
    const keys = all.filter((key) => typeof key === 'string').filter((key) => isEnumerable(value, key));
    return { ...(keys.length > 0 && { fields: this.fields(value, keys) }), ...this.slots(value, all) };
  }

  slots(value: object, keys: (string | symbol)[]): JsonObject {
    const { named, symbols, skipped } = hiddenSlots(value, keys);
    const entries = symbols.map((key) => [key.description ?? '', this.encode(Reflect.get(value, key))]);
    const partial = skipped.length > 0 ? `its hidden ${skipped.join(', ')}` : partials.get(value);
    const registered = symbols.flatMap((key) => Symbol.keyFor(key) ?? []);
    return {
      ...(named.length > 0 && { hidden: this.behindGetters(value, named) }),
      ...(symbols.length > 0 && { symbols: entries }),
      ...(registered.length > 0 && { registered }),
      ...(partial && { partial }),
    };
  }

  behindGetters(value: object, keys: string[]): JsonObject {
    const before = this.visits;
    this.visits ??= { seen: new Set(), again: 0 };
    try {
      return this.fields(value, keys);
    } finally {
      this.visits = before;
    }
  }

  /** An item counts as the two bytes that the shortest takes, so that a list of a billion holes is not filled in. */
  private list(items: unknown[]): Json {
    const fits = items.length <= LIMITS.values && this.fits(2 * items.length);
    if (!fits) return this.lost(OVERSIZED);
    const list: Json[] = [];
    for (let index = 0; index < items.length && !this.isFull(); index++) list.push(this.encode(items[index]));
    return list;
  }

  private isFull(): boolean {
    return this.count > MAX_VALUES || (this.weight > 32 * MB && this.weight > memoryRoom() / 3);
  }

  /** What does not fit is not counted, so the smaller parts beside it are still kept. */
  private fits(size: number): boolean {
    if (this.size + size > LIMITS.body) return false;
    this.size += size;
    return true;
  }

  /** What is lost of the keys in `unmissed` is not reported. */
  fields(value: object, keys: string[], unmissed: string[] = []): JsonObject {
    const fields: JsonObject = {};
    for (const key of keys) {
      if (this.isFull()) break;
      this.weight += COST.key;
      try {
        put(fields, key, unmissed.includes(key) ? this.quietly(() => this.field(value, key)) : this.field(value, key));
      } catch {
        put(fields, key, this.lost('throwing getter'));
      }
    }
    return fields;
  }

  private field(value: object, key: string): Json {
    this.key = key;
    const get = this.options.hiddenState && Object.getOwnPropertyDescriptor(value, key)?.get;
    if (!get || (!standIns.has(get) && isSafeGetter(value, get))) return this.encode(Reflect.get(value, key));
    // A doubt is reason enough to leave a getter alone. Where it can, the run records the agent's own reads.
    const link = this.link({ kind: 'getters', value, keys: [key] });
    return link ? { ...UNREAD_GETTER, $restore: { link } } : this.lost(UNREAD_GETTER.what);
  }

  link(part: LatePart): Link | undefined {
    return this.quiet ? undefined : this.options.onLatePart?.(part);
  }

  private error(error: Error): Json {
    const keys = Object.keys(error).filter((key) => key !== 'stack');
    const usual = ['code', 'cause', 'errors'].filter((key) => key in error);
    const hidden = [...new Set([...usual, ...this.hiddenKeysOf(error)])].filter((key) => !keys.includes(key));
    return {
      $type: 'Error',
      class: lineageOf(error),
      name: String(error.name),
      message: String(error.message),
      // An HTTP client's error holds its sockets. Nobody misses them, so this is no loss worth a warning.
      ...(keys.length > 0 && { fields: this.quietly(() => this.fields(error, keys)) }),
      ...(hidden.length > 0 && { hidden: this.quietly(() => this.behindGetters(error, hidden)) }),
      ...(typeof error.stack === 'string' && { stack: error.stack }),
    };
  }

  private hiddenKeysOf(error: Error): string[] {
    if (!this.options.hiddenState) return [];
    const { named } = hiddenSlots(error, Object.getOwnPropertyNames(error).filter(isOwnErrorKey));
    return [...named, ...makeupOf(error).revealing.filter(isOwnErrorKey)];
  }

  private quietly<T>(work: () => T): T {
    const before = this.quiet;
    this.quiet = true;
    try {
      return work();
    } finally {
      this.quiet = before;
    }
  }

  private instance(value: object, lineage: string[]): Json {
    const [name = ''] = lineage;
    if (value instanceof URL || value instanceof URLSearchParams) return { $type: name, value: String(value) };
    if (value instanceof AbortSignal) return this.signal(value);
    if (name === 'Headers' && isIterable(value)) return { $type: name, fields: Object.fromEntries(value) };
    const isOpaque =
      value instanceof EventEmitter ||
      Symbol.asyncIterator in value ||
      isIterator(value) ||
      lineage.some((type) => OPAQUE.has(type) || type === 'Blob');
    if (!this.options.hiddenState) {
      if (isOpaque) return this.lost(name);
      const fields = this.fields(value, Object.keys(value));
      return { $type: 'instance', class: lineage, fields, ...printedForms(value, this) };
    }
    if (types.isBoxedPrimitive(value)) return { $type: 'boxed', value: this.encode(value.valueOf()) };
    if (isPage(value))
      return encodeInstance(value, lineage, this, this.link({ kind: 'methods', value, keys: ['getNextPage'] }));
    const known = this.web(value) ?? (Symbol.asyncIterator in value ? this.stream(value) : undefined);
    if (known) return known;
    return isOpaque || isClient(value, name) ? this.lost(name) : encodeInstance(value, lineage, this);
  }

  /** Reading it would use it up. */
  private iterator(value: object): Json {
    const link = this.link({ kind: 'methods', value, keys: ['next'] });
    return link ? { ...ITERATOR, $restore: { link } } : this.lost(ITERATOR.what);
  }

  private web(value: object): Json | undefined {
    const { key } = this;
    const encoded = encodeWeb(value, {
      encode: (part) => this.encode(part),
      stream: (body) => this.stream(body, 'body'),
      fields: (message) => {
        const keys = Object.keys(message).filter((field) => isData(Reflect.get(message, field)));
        return keys.length > 0 ? this.fields(message, keys) : undefined;
      },
    });
    this.key = key;
    if (isObject(encoded) && encoded.size !== undefined) this.lost(`${encoded.$type} that is not in memory`);
    return encoded;
  }

  private stream(value: object, key = this.key): Json | undefined {
    const kind = streamKindOf(value);
    const link = kind && !isThenable(value) ? this.link({ kind: 'stream', value, key }) : undefined;
    if (!kind || !link) return undefined;
    return { $type: 'stream', kind, $restore: { link, shape: shapeOf(value, (part) => this.encode(part)) } };
  }

  private signal(signal: AbortSignal): Json {
    if (!this.options.onSignal) return { $type: 'AbortSignal' };
    if (signal.aborted) return { $type: 'AbortSignal', reason: this.encode(signal.reason) };
    this.options.onSignal(signal);
    return { $type: 'AbortSignal' };
  }

  private lost(what: string): Json {
    if (!this.quiet) this.options.onLoss?.(what);
    return { $type: 'opaque', what };
  }
}

function isOwnErrorKey(key: string): boolean {
  return !ERROR_KEYS.includes(key);
}

function isEnumerable(value: object, key: string): boolean {
  return Object.prototype.propertyIsEnumerable.call(value, key);
}

function isIterator(value: object): boolean {
  return Symbol.iterator in value && 'next' in value;
}

function isBuiltInIterator(value: object): boolean {
  return (
    isIterator(value) &&
    /Iterator|^(Generator|Object)$/.test(tagOf(value)) &&
    lineageOf(value).every((name) => name === 'Iterator')
  );
}

function encodeSymbol(value: symbol): Json {
  return { $type: 'symbol', value: value.description ?? '', ...(Symbol.keyFor(value) && { registered: true }) };
}

function isIterable(value: object): value is Iterable<[string, string]> {
  return Symbol.iterator in value;
}
