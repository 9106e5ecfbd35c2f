import { activeScope } from '../../engine/record/scope.js';
import { warnOnce } from '../../platform/warn.js';
import { isWrapped } from './body.js';
import { isPlain, isReference, nameOf, prototypesOf, textAt } from './members.js';

/** A function that an object holds, and the object that holds it directly. */
export type Callable = { path: string[]; owner: object; fn: object };

/** Members of a tool that describe, check or observe a call. None is its body. */
const NO_BODY =
  /[sS]chema$|^(parameters|constructor|needsApproval|requireApproval|isEnabled|toModelOutput|customDataExtractor|parse|\$parseRaw|toJSON|toString|hooks)$|^on[A-Z_]/;
const MAX_DEPTH = 3;
const MAX_NAMED = 5;
const ADVICE = 'Wrap the function that does its work in tool().';

const watched = new WeakSet<object>();

/** Whether a plain object describes one tool, and is not a record of several. */
export function isDeclaration(item: object): boolean {
  const isNamed = ['type', 'name', 'description'].some((key) => textAt(item, key) !== undefined);
  return isNamed || ['inputSchema', 'parameters', 'functionDeclarations'].some((key) => key in item);
}

/** The functions of an object that could be a tool's body. No getter is called. */
export function callableMembers(owner: object, above: string[] = []): Callable[] {
  // A schema, of zod or another library.
  if ('~standard' in owner || above.length === MAX_DEPTH) return [];
  const holders = [owner, ...prototypesOf(owner).filter((type) => !isBuiltIn(type))].reverse();
  const members = new Map(holders.flatMap((holder) => Object.entries(Object.getOwnPropertyDescriptors(holder))));
  return [...members].flatMap(([key, { value }]) => {
    if (NO_BODY.test(key) || !isReference(value) || ArrayBuffer.isView(value) || isWrapped(value)) return [];
    const path = [...above, key];
    if (typeof value === 'function') return [{ path, owner, fn: value }];
    // An instance's methods stand for all that it holds.
    return isPlain(owner) || Array.isArray(owner) ? callableMembers(value, path) : [];
  });
}

/** Warns of an object that has functions and is no tool that we know. A run that calls one lists it as unchecked. */
export function reportUnknown(item: object, key: string | undefined, callables: Callable[]): void {
  if (item instanceof Promise) report(key ?? 'a promise', 'Await it first.');
  if (callables.length === 0) return;
  const name = key ?? nameOf(item) ?? (isPlain(item) ? 'an object with no name' : item.constructor.name);
  const names = callables.map(({ path }) => `${path.join('.')}()`);
  const listed = [...names.slice(0, MAX_NAMED), ...(names.length > MAX_NAMED ? ['more'] : [])].join(', ');
  report(name, `It is no tool of a known framework, and has ${listed}. ${ADVICE}`);
  for (const callable of callables) watch(callable, name);
}

/** Genkit takes the name of a registered tool in place of the tool. */
export function reportName(name: string): void {
  report(name, 'It is only a name. Pass the tool itself, or the Genkit instance that has it.');
}

function report(name: string, reason: string): void {
  warnOnce(`wrap ${name}`, `wrapTools() did not wrap ${name}, so a replay would run it for real. ${reason}`);
}

/** Which function is the body is not known, and refusing them all would break the harmless ones. So each tells. */
function watch({ path, owner, fn }: Callable, name: string): void {
  if (watched.has(fn)) return;
  const key = path.at(-1) ?? '';
  const value = new Proxy(fn, {
    apply(target, self, args): unknown {
      const scope = activeScope();
      const message = `wrapTools() could not wrap ${name}, so its code runs for real in a replay. ${ADVICE}`;
      if (scope && !scope.inner && scope.run.world.sealed) scope.run.unchecked('unwrapped_tool', message);
      return Reflect.apply(target as () => unknown, self, args); // Only a function has this trap called.
    },
  });
  watched.add(value);
  Reflect.defineProperty(
    owner,
    key,
    Object.hasOwn(owner, key) ? { value } : { value, writable: true, configurable: true },
  );
}

function isBuiltIn({ constructor: type }: object): boolean {
  return typeof type === 'function' && Reflect.get(globalThis, type.name) === type;
}
