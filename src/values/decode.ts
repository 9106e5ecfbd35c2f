import { isObject, type Json, type JsonObject, put } from '../trajectory/json.js';
import { adopt } from './classes.js';
import { standIns } from './encode.js';

const VIEWS = [
  DataView,
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
];

type Input = { signal(): AbortSignal };

/** A fresh copy of an encoded value. A run's `input` gets live abort signals, and callbacks that do nothing. */
export function decode(value: Json | undefined, input?: Input): unknown {
  return new Decoder(input).decode(value);
}

class Decoder {
  private readonly ancestors: object[] = [];

  constructor(private readonly input: Input | undefined) {}

  decode(value: Json | undefined): unknown {
    if (Array.isArray(value)) {
      return this.fill<unknown[]>([], (items) => {
        for (const item of value) items.push(this.decode(item));
      });
    }
    if (!isObject(value)) return value;
    if (typeof value.$type !== 'string') return this.fill({}, (object) => this.assign(object, value));
    try {
      return this.tagged(value.$type, value);
    } catch {
      // An edit, or a placeholder where a URL or a number had a secret, leaves nothing to restore the value from.
      return standIn(value);
    }
  }

  private tagged(type: string, value: JsonObject): unknown {
    const text = String(value.value);
    switch (type) {
      case 'undefined':
        return undefined;
      case 'number':
        return Number(text);
      case 'BigInt':
        return BigInt(text);
      case 'Date':
        return new Date(text);
      case 'RegExp':
        return new RegExp(String(value.source), String(value.flags));
      case 'URL':
        return new URL(text);
      case 'URLSearchParams':
        return new URLSearchParams(text);
      case 'Headers':
        return new Headers(entriesOf(value.fields).map(([name, field]) => [name, String(field)]));
      case 'AbortSignal':
        return value.reason === undefined
          ? (this.input?.signal() ?? new AbortController().signal)
          : AbortSignal.abort(this.decode(value.reason));
      case 'bytes':
        return decodeBytes(value);
      case 'cycle':
        return this.ancestors.at(-Number(value.up));
      case 'Map':
        return this.fill(new Map(), (map) => {
          for (const entry of this.list(value.entries)) if (Array.isArray(entry)) map.set(entry[0], entry[1]);
        });
      case 'Set':
        return this.fill(new Set(), (set) => {
          for (const item of this.list(value.items)) set.add(item);
        });
      case 'Object':
        return this.fill({}, (object) => {
          for (const entry of Array.isArray(value.entries) ? value.entries : []) {
            if (Array.isArray(entry)) put(object, String(entry[0]), this.decode(entry[1]));
          }
        });
      case 'Error':
        return this.error(value);
      case 'instance':
        return this.instance(value);
      default:
        return this.input && value.what === 'function' ? () => {} : standIn(value);
    }
  }

  private list(value: Json | undefined): unknown[] {
    const items = this.decode(value);
    return Array.isArray(items) ? items : [];
  }

  private fill<T extends object>(target: T, fill: (target: T) => void): T {
    this.ancestors.push(target);
    try {
      fill(target);
      return target;
    } finally {
      this.ancestors.pop();
    }
  }

  private assign(target: object, fields: Json | undefined, enumerable = true): void {
    for (const [key, field] of entriesOf(fields)) {
      const value = this.decode(field);
      if (enumerable) put(target, key, value);
      else Object.defineProperty(target, key, { value, writable: true, configurable: true });
    }
  }

  private error({
    class: lineage,
    name: given = 'Error',
    message = '',
    stack = '',
    fields,
    hidden,
  }: JsonObject): Error {
    const [name, names] = [String(given), namesOf(lineage)];
    const isDom = names[0] === 'DOMException';
    const made = isDom ? new DOMException(String(message), name) : new Error(String(message));
    return this.fill(made, (error) => {
      if (!isDom) adopt(error, names);
      this.assign(error, { ...(error.name !== name && { name }), stack, ...(isObject(hidden) && hidden) }, false);
      this.assign(error, fields);
    });
  }

  private instance({ class: lineage, fields, json, text }: JsonObject): object {
    return this.fill({}, (object) => {
      this.assign(object, fields);
      const plain = this.decode(json);
      const members: PropertyDescriptorMap = {};
      const member = (key: string, value: unknown): void =>
        put(members, key, { value, writable: true, configurable: true });
      // A database document keeps its data behind getters, which its JSON form stands in for.
      if (isObject(plain)) for (const [key, value] of Object.entries(plain)) member(key, value);
      if (json !== undefined) member('toJSON', () => plain);
      if (typeof text === 'string') {
        member('toString', () => text);
      }
      adopt(object, namesOf(lineage), members);
    });
  }
}

function entriesOf(value: Json | undefined): [string, Json][] {
  return isObject(value) ? Object.entries(value) : [];
}

function namesOf(value: Json | undefined): string[] {
  return Array.isArray(value) ? value.map(String) : [];
}

function decodeBytes({ class: type, text, base64 }: JsonObject): unknown {
  const bytes = typeof text === 'string' ? Buffer.from(text) : Buffer.from(String(base64), 'base64');
  if (type === 'Buffer') return bytes;
  const { buffer } = new Uint8Array(bytes);
  const view = VIEWS.find(({ name }) => name === type);
  return view ? Reflect.construct(view, [buffer]) : buffer;
}

/** In place of what could not be stored: something that `JSON.stringify` treats as it treated the original. */
function standIn(value: JsonObject): unknown {
  if (value.what === 'symbol') return Symbol();
  if (value.what === 'function') {
    return () => {
      throw new TypeError('A function in a recorded result cannot be called in a replay. Return data instead.');
    };
  }
  const object = {};
  standIns.set(object, value);
  return object;
}
