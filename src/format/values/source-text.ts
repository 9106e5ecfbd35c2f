// What the text of a getter or class tells of it. Calling it to find out could change the app.

const COMMENTS_AND_STRINGS = /\/\*[\s\S]*?\*\/|\/\/.*|'(?:\\.|[^'\\\n])*'|"(?:\\.|[^"\\\n])*"|`(?:\\.|[^`\\])*`/g;
const DECLARATION = /\b(?:const|let|var)\s*(?:[\w$]+|\{[^{}]*\}|\[[^[\]]*\])\s*=/g;
const ASSIGNMENT = /\+\+|--|(?<![=!<>])=(?![=>])|<<=|>>=|\bdelete\b/;
const CHANGING_CALL =
  /\.(?:push|pop|shift|unshift|splice|next|read|set|add|delete|clear|emit|write|log|warn)\(|\b(?:fetch|require)\(/;
/** How TypeScript, esbuild, Babel and SWC read a `#field` where the target has none. */
const LOWERED_READ = /(?:\(0, ?)?[\w$.]*(?:privateGet|PrivateFieldGet\d?|private_field_get(?:\._)?)\)?\(([^()]*)\)/g;
const WEAK_MAP_READ = /([\w$]+)\.get\(this\)/g;
const PRIVATE_FIELD = /this\.#([\w$]+)(?![\w$(])/g;
const PRIVATE_SLOT = /([\w$]+)\.set\(this,|(?:privateAdd|PrivateFieldInitSpec|private_field_init)\(this, ?([\w$]+),/g;
const CALL = /(\.?#?[\w$]*)\s*\(/g;
const READING_CALLS = new Set(
  `return if switch typeof String Number BigInt Boolean structuredClone Date Map Set URL .at .slice .concat .map .filter
  .reduce .find .some .every .join .includes .indexOf .has .keys .values .entries .from .freeze .flat .flatMap .split
  .trim .startsWith .endsWith .padStart .padEnd .toUpperCase .toLowerCase .toFixed .toString .toISOString .getTime
  .round .floor .ceil .abs .min .max .stringify`.split(/\s+/),
);

function once<T>(find: (code: string) => T): (fn: object) => T {
  const known = new WeakMap<object, T>();
  return (fn) => {
    if (!known.has(fn)) known.set(fn, find(codeOf(fn)));
    return known.get(fn) as T; // It was set just above.
  };
}

/** With every way of reading a private field spelled `this.#name`, so that a build step changes nothing. */
function codeOf(fn: object): string {
  const slot = (list: string): string => list.split(',').find((name) => !/^\s*(this|"")\s*$/.test(name)) ?? '';
  return Function.prototype.toString
    .call(fn)
    .replace(COMMENTS_AND_STRINGS, withoutWords)
    .replace(LOWERED_READ, (_, list) => `this.#${slot(list).trim()}`)
    .replace(WEAK_MAP_READ, 'this.#$1');
}

/** Of a comment or string, only the expressions in a template are code. */
function withoutWords(text: string): string {
  if (text.startsWith('`')) return `[${text.match(/(?<=\$\{)[^}]*/g)?.join() ?? ''}]`;
  return text.startsWith('/') ? '' : '""';
}

function bodyOf(code: string): string {
  return code.slice(code.indexOf(')') + 1);
}

/** It assigns to something, or calls a method such as `shift`. */
function writes(code: string): boolean {
  return ASSIGNMENT.test(bodyOf(code).replace(DECLARATION, '')) || CHANGING_CALL.test(code);
}

/** It assigns nothing, and calls only what is known to compute a value. */
export const onlyReads = once((code) => {
  const body = bodyOf(code).replace(/throw new \w+/g, '');
  if (writes(code) || /new Date(?!\([^)])|\[native code\]|[)\]]\(|\?\.\(/.test(body)) return false;
  return [...body.matchAll(CALL)].every(([, name = '']) => name === '' || READING_CALLS.has(name));
});

/** The public members that it reads, any of which may be another getter. */
export const membersRead = once((code) => [...code.matchAll(/this\??\.([\w$]+)/g)].map(([, name = '']) => name));

/** The private fields that a function or class uses. A `WeakMap` keyed by the instance counts as one. */
export const privateFields = once((code) => {
  const found = [...code.matchAll(PRIVATE_FIELD), ...code.matchAll(PRIVATE_SLOT)];
  return [...new Set(found.map(([, name, lowered]) => name ?? lowered ?? ''))];
});

/** The private field that a getter gives whole, as it is or as a copy. */
export const fieldReturned = once(
  (code) =>
    /return\s*(?:[[{]\s*\.\.\.|(?:new \w+|structuredClone|Array\.from|Object\.freeze)\()?\s*this\.#([\w$]+)(?:\.slice\(\))?[\s\]});]*$/.exec(
      code,
    )?.[1],
);

/** It gives the same for every instance. */
export const ignoresInstance = once((code) => !/\b(this|super)\b/.test(code));

/** It reads nothing but public fields, so it tells nothing that they do not. */
export const isDerived = once((code) => /this\??\./.test(code) && !/this(?!\??\.[\w$])/.test(code));
