import { callingPosition, packageOf } from '../../platform/caller.js';
import { OWN_FOLDER } from '../../platform/own-file.js';

/** The variables that code asked for and did not find, in that order. `byApp` are those that no package asked for. */
export type Unset = { all: string[]; byApp: string[] };

export type UnsetWatch = { seen(): Unset; stop(): void };

/** They tune a program, and none needs them. */
const OPTIONAL = /^(AGENTTEL_.*|NODE_.*|.*DEBUG|VERBOSE|.*LOG_LEVEL|CI|TZ|PORT|NO_COLOR|FORCE_COLOR)$/;

const watches = new Set<Map<string, boolean>>();
const prototype: object = Object.getPrototypeOf(process.env);

export function mayBeNeeded(name: string): boolean {
  return /^[A-Z]\w*$/.test(name) && !OPTIONAL.test(name);
}

function get(target: object, name: string | symbol, receiver: unknown): unknown {
  if (typeof name === 'string' && mayBeNeeded(name)) {
    const file = callingPosition(get)?.file;
    const byApp = file !== undefined && packageOf(file) === 'app' && !file.startsWith(OWN_FOLDER);
    for (const names of watches) names.set(name, byApp || (names.get(name) ?? false));
  }
  return Reflect.get(target, name, receiver);
}

/** Only a read that finds nothing reaches the prototype of `process.env`, so the object itself stays as it is. */
export function watchUnset(): UnsetWatch {
  const names = new Map<string, boolean>();
  if (watches.add(names).size === 1) Object.setPrototypeOf(process.env, new Proxy(prototype, { get }));
  return {
    seen() {
      // The code may have set one since, as dotenv does.
      const all = [...names.keys()].filter((name) => !Object.hasOwn(process.env, name));
      return { all, byApp: all.filter((name) => names.get(name)) };
    },
    stop() {
      if (watches.delete(names) && watches.size === 0) Object.setPrototypeOf(process.env, prototype);
    },
  };
}

/** For the message about code that did not start. It is empty, or begins with a space. */
export function unsetHint({ byApp }: Unset): string {
  const verb = byApp.length === 1 ? 'is' : 'are';
  return byApp.length > 0 ? ` It read ${byApp.slice(-8).join(', ')}, which ${verb} not set here.` : '';
}
