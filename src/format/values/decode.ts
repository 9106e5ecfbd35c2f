import { isObject, type Json, type JsonObject, put } from '../../platform/json.js';
import type { Link, Shape } from '../trajectory/run.js';
import { decodeBytes } from './bytes.js';
import { adopt } from './classes.js';
import { hide } from './members.js';
import { lateGetter, restoreInstance } from './restore-instance.js';
import { makeStream } from './restore-stream.js';
import {
  askRun,
  ITERATOR,
  type Puller,
  partials,
  standIns,
  UNREAD_GETTER,
  USE_IN_TOOL,
  unavailable,
} from './stand-ins.js';
import { decodeBlob, decodeForm, decodeMessage } from './web.js';

type Input = { signal(): AbortSignal };

/** A fresh copy of an encoded value. A run's `input` gets live abort signals, and callbacks that do nothing. */
export function decode(value: Json | undefined, input?: Input): unknown {
  return new Decoder(input).decode(value);
}

class Decoder {
  private readonly ancestors: object[] = [];
  private readonly streams = new Map<number, unknown>();
  private key = '';
  private readonly part = (value: Json | undefined): unknown => this.decode(value);

  constructor(private readonly input: Input | undefined) {}

  decode(value: Json | undefined): unknown {
    if (Array.isArray(value)) {
      return this.fill<unknown[]>([], (items) => {
        for (const item of value) items.push(this.decode(item));
      });
    }
    if (!isObject(value)) return value;
    if (typeof value.$type !== 'string') return this.plain(value);
    try {
      return this.tagged(value.$type, value);
    } catch {
      // An edit, or a placeholder where a URL or a number had a secret, leaves nothing to restore the value from.
      return standIn(value);
    }
  }

  private plain(value: JsonObject): object {
    const { $hidden: hidden } = value;
    if (!isObject(hidden) || hidden.$type !== 'hidden') return this.fill({}, (object) => this.assign(object, value));
    const { $hidden: _, ...fields } = value;
    return this.fill({}, (object) => this.extras(object, { ...hidden, fields }));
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
        return this.fill(new Date(text), (date) => this.extras(date, value));
      case 'symbol':
        return value.registered ? Symbol.for(text) : Symbol(text);
      case 'boxed':
        return Object(this.decode(value.value));
      case 'Array':
        return this.fill<unknown[]>([], (items) => {
          for (const item of Array.isArray(value.items) ? value.items : []) items.push(this.decode(item));
          this.extras(items, value);
        });
      case 'Blob':
      case 'File':
        return decodeBlob(value, this.part);
      case 'FormData':
        return decodeForm(this.list(value.entries));
      case 'Request':
      case 'Response':
        return this.fill(decodeMessage(value, this.part), (message) => this.assign(message, value.fields));
      case 'stream':
        return this.stream(value);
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
          this.extras(map, value);
        });
      case 'Set':
        return this.fill(new Set(), (set) => {
          for (const item of this.list(value.items)) set.add(item);
          this.extras(set, value);
        });
      case 'Object':
        return this.fill({}, (object) => {
          for (const entry of Array.isArray(value.entries) ? value.entries : []) {
            if (Array.isArray(entry)) put(object, String(entry[0]), this.decode(entry[1]));
          }
          if (isObject(value.$hidden)) this.extras(object, value.$hidden);
        });
      case 'Error':
        return this.error(value);
      case 'instance':
        return this.instance(value);
      default:
        return this.input && value.what === 'function' ? () => {} : standIn(value, this.key);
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
      this.key = key;
      const link = linkOf(field, UNREAD_GETTER);
      if (link) Object.defineProperty(target, key, { ...lateGetter(link, key), enumerable });
      else if (enumerable) put(target, key, this.decode(field));
      else hide(target, key, this.decode(field));
    }
  }

  private extras(target: object, { fields, hidden, symbols, registered, partial }: JsonObject): void {
    this.assign(target, fields);
    this.assign(target, hidden, false);
    for (const [name, field] of Array.isArray(symbols) ? symbols.filter((entry) => Array.isArray(entry)) : []) {
      const key = namesOf(registered).includes(String(name)) ? Symbol.for(String(name)) : Symbol(String(name));
      Reflect.set(target, key, this.decode(field));
    }
    if (typeof partial === 'string') partials.set(target, partial);
  }

  /** Its step starts with the first read, as it did in the recording. */
  private stream({ kind, $restore }: JsonObject): unknown {
    const { link, shape } = $restore as { link: Link; shape: Shape }; // We wrote it, and anything else throws.
    let puller: Puller | undefined;
    const lazily: Puller = {
      async next(sent) {
        puller ??= askRun().read(link);
        return puller.next(sent);
      },
      cancel: async (reason) => puller?.cancel(reason),
    };
    const known = kind === 'node' || kind === 'web' ? kind : 'generator';
    if (!this.streams.has(link.id))
      this.streams.set(link.id, makeStream(known, lazily, { shape, link, fields: this.decode(shape.fields) }));
    return this.streams.get(link.id);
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

  private instance(value: JsonObject): object {
    const object = {};
    this.ancestors.push(object);
    try {
      this.extras(object, value);
      return restoreInstance(object, namesOf(value.class), value, this.part);
    } finally {
      this.ancestors.pop();
    }
  }
}

function linkOf(value: Json, { $type, what }: typeof ITERATOR): Link | undefined {
  const isLate = isObject(value) && value.$type === $type && value.what === what;
  return isLate && isObject(value.$restore) ? (value.$restore.link as Link) : undefined; // We wrote it.
}

function lateIterator(link: Link): object {
  const iterator = Object.create(function* () {}.prototype);
  hide(iterator, 'next', (...args: unknown[]) => askRun().call(link, 'next', args));
  hide(iterator, 'return', (value: unknown) => ({ done: true, value }));
  return iterator;
}

function entriesOf(value: Json | undefined): [string, Json][] {
  return isObject(value) ? Object.entries(value) : [];
}

function namesOf(value: Json | undefined): string[] {
  return Array.isArray(value) ? value.map(String) : [];
}

/** In place of what could not be stored: something that `JSON.stringify` treats as it treated the original. */
function standIn(value: JsonObject, key = ''): unknown {
  if (value.what === 'symbol') return Symbol();
  if (value.what === 'function') return unavailable(`The function ${key || 'in a recorded result'}`, USE_IN_TOOL);
  const link = linkOf(value, ITERATOR);
  const object = link ? lateIterator(link) : {};
  standIns.set(object, link ? ITERATOR : value);
  return object;
}
