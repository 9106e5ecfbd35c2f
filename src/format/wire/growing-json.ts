import { endOfString, isObject, type Json, type JsonObject, parseJson } from '../../platform/json.js';

const HISTORY = /"(messages|input|contents)":\s*\[/;
/** Holds the list's place while the rest is parsed, which shows that the list is a field of the outermost object. */
const STAND_IN = '\0agenttel: the list goes here';

/** How far a request's history reached: `start` is the request's text up to the list's closing bracket. */
export type Bookmark = { key: string; open: number; start: string };

/** `fresh` is what had to be parsed. */
export type Grown = { json: JsonObject; bookmark: Bookmark; fresh: Json };

/** The place just inside the list that holds a request's history. */
export function startOfHistory(text: string): Bookmark | undefined {
  const match = HISTORY.exec(text);
  if (!match?.[1]) return undefined;
  const start = text.slice(0, match.index + match[0].length);
  return { key: match[1], open: start.length - 1, start };
}

/**
 * What `JSON.parse` would give, for a text that goes on from a bookmark. `items` are those before the bookmark, which
 * are not parsed again. `undefined` where the text does not go on from there.
 */
export function parseFrom(text: string, { key, open, start }: Bookmark, items: Json[]): Grown | undefined {
  // `startsWith` compares one character at a time, and takes 40 times as long.
  if (text.slice(0, start.length) !== start) return undefined;
  const close = endOfList(text, start.length);
  const added = parseJson((items.length > 0 ? '[""' : '[') + text.slice(start.length, close + 1));
  const rest = parseJson(text.slice(0, open) + JSON.stringify(STAND_IN) + text.slice(close + 1));
  if (!Array.isArray(added) || !isObject(rest) || rest[key] !== STAND_IN) return undefined;
  return {
    json: { ...rest, [key]: items.length > 0 ? items.concat(added.slice(1)) : added },
    bookmark: { key, open, start: text.slice(0, close) },
    fresh: [rest, added],
  };
}

function endOfList(text: string, from: number): number {
  for (let at = from, depth = 1; at < text.length; at++) {
    const character = text[at];
    if (character === '"') at = endOfString(text, at);
    else if (character === '[' || character === '{') depth++;
    else if ((character === ']' || character === '}') && --depth === 0) return at;
  }
  return text.length;
}
