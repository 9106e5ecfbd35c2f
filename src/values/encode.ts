import { isUtf8 } from 'node:buffer';
import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import { COST, LIMITS, MB, memoryRoom } from '../limits.js';
import { type Json, type JsonObject, put } from '../trajectory/json.js';
import { lineageOf } from './classes.js';

const MAX_DEPTH = 256;
const MAX_VALUES = 2_000_000;
export const OVERSIZED = 'oversized value';
/** Their state is a connection or a computation. Looking inside would also find other people's credentials. */
const OPAQUE = new Set(['Promise', 'WeakMap', 'WeakSet', 'WeakRef', 'KeyObject', 'CryptoKey', 'Request', 'Response']);

/** What a restored stand-in was made from, so that encoding it again gives the same. */
export const standIns = new WeakMap<object, Json>();

type Listeners = { onLoss?(what: string): void; onSignal?(signal: AbortSignal): void };

/**
 * A value as JSON. What JSON cannot hold becomes an object with a `$type`. Never throws: `onLoss` is told of each
 * part that cannot be restored.
 */
export function encode(value: unknown, listeners: Listeners = {}): Json {
  return new Encoder(listeners).encode(value);
}

class Encoder {
  private readonly ancestors: object[] = [];
  private count = 0;
  private size = 0;
  /** The heap that storing and reading the parts so far will take, their text aside. */
  private weight = 0;
  private quiet = false;

  constructor(private readonly listeners: Listeners) {}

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
    if (typeof value === 'function' && this.listeners.onSignal) return { $type: 'opaque', what: 'function' };
    if (typeof value !== 'object') return this.lost(typeof value);
    const up = this.ancestors.lastIndexOf(value);
    if (up >= 0) return { $type: 'cycle', up: this.ancestors.length - up };
    if (this.ancestors.length >= MAX_DEPTH) return this.lost(OVERSIZED);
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

  private object(value: object): Json {
    if (Array.isArray(value)) return this.list(value);
    if (types.isDate(value)) return { $type: 'Date', value: value.toJSON() };
    if (types.isMap(value)) return { $type: 'Map', entries: this.encode([...value]) };
    if (types.isSet(value)) return { $type: 'Set', items: this.encode([...value]) };
    if (types.isRegExp(value)) return { $type: 'RegExp', source: value.source, flags: value.flags };
    if (types.isAnyArrayBuffer(value) || ArrayBuffer.isView(value)) {
      return this.fits(value.byteLength) ? encodeBytes(value) : this.lost(OVERSIZED);
    }
    if (value instanceof Error || types.isNativeError(value)) return this.error(value);
    const lineage = lineageOf(value);
    if (lineage.length > 0) return this.instance(value, lineage);
    if (Symbol.asyncIterator in value) return this.lost('stream');
    const fields = this.fields(value, Object.keys(value));
    return Object.hasOwn(fields, '$type') ? { $type: 'Object', entries: Object.entries(fields) } : fields;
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

  private fields(value: object, keys: string[]): JsonObject {
    const fields: JsonObject = {};
    for (const key of keys) {
      if (this.isFull()) break;
      this.weight += COST.key;
      try {
        put(fields, key, this.encode(Reflect.get(value, key)));
      } catch {
        put(fields, key, this.lost('throwing getter'));
      }
    }
    return fields;
  }

  private error(error: Error): Json {
    const keys = Object.keys(error).filter((key) => key !== 'stack');
    const hidden = ['code', 'cause', 'errors'].filter((key) => key in error && !keys.includes(key));
    return {
      $type: 'Error',
      class: lineageOf(error),
      name: String(error.name),
      message: String(error.message),
      // An HTTP client's error holds its sockets. Nobody misses them, so this is no loss worth a warning.
      ...(keys.length > 0 && { fields: this.quietly(() => this.fields(error, keys)) }),
      ...(hidden.length > 0 && { hidden: this.quietly(() => this.fields(error, hidden)) }),
      ...(typeof error.stack === 'string' && { stack: error.stack }),
    };
  }

  private quietly(work: () => JsonObject): JsonObject {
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
    const opaque =
      value instanceof EventEmitter || Symbol.asyncIterator in value || ('next' in value && Symbol.iterator in value);
    if (opaque || lineage.some((type) => OPAQUE.has(type) || type === 'Blob')) return this.lost(name);
    const keys = Object.keys(value);
    const toJson: unknown = Reflect.get(value, 'toJSON');
    const printable = typeof value.toString === 'function' && !String(value).startsWith('[object ');
    return {
      $type: 'instance',
      class: lineage,
      fields: this.fields(value, keys),
      ...(typeof toJson === 'function' && { json: this.encode(toJson.call(value)) }),
      ...(printable && { text: String(value) }),
    };
  }

  private signal(signal: AbortSignal): Json {
    if (!this.listeners.onSignal) return { $type: 'AbortSignal' };
    if (signal.aborted) return { $type: 'AbortSignal', reason: this.encode(signal.reason) };
    this.listeners.onSignal(signal);
    return { $type: 'AbortSignal' };
  }

  private lost(what: string): Json {
    if (!this.quiet) this.listeners.onLoss?.(what);
    return { $type: 'opaque', what };
  }
}

function isIterable(value: object): value is Iterable<[string, string]> {
  return Symbol.iterator in value;
}

/** Text stays text, so that it can be read in a review and redacted. */
function encodeBytes(value: ArrayBufferLike | ArrayBufferView): Json {
  const bytes = ArrayBuffer.isView(value)
    ? Buffer.from(value.buffer, value.byteOffset, value.byteLength)
    : Buffer.from(value);
  const type = Buffer.isBuffer(value) ? 'Buffer' : Object.prototype.toString.call(value).slice(8, -1);
  const isText = isUtf8(bytes) && !bytes.includes(0) && /^(Buffer|Uint8Array|ArrayBuffer)$/.test(type);
  return {
    $type: 'bytes',
    class: type,
    ...(isText ? { text: bytes.toString() } : { base64: bytes.toString('base64') }),
  };
}
