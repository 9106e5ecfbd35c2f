/** What a value looks like, whatever its name. Each function is one rule. */

const STATUS_WORDS = new Set(
  `absent accepted active allow allowed any array bad basic bearer blank bool boolean buffer complete correct default
  denied deny disabled empty enabled error expired fail failed failure false final first forbidden good granted hidden in inactive
  incorrect integer invalid is long mandatory masked medium mismatch missing n/a needed never new nil no none not null
  number object off ok on optional pass passed pending present private provided public redacted rejected required reset review second set
  short str string strong success text too true unauthorized unchanged undefined unknown unset valid weak wrong
  yes`.split(/\s+/),
);
const MESSAGE_WORD =
  /\b(must|should|required|invalid|incorrect|missing|cannot|not|too|least|enter|your|please|characters|match|the \w+ (of|for|to))\b/i;
const SECRET_WORD = /secret|token|passw|passphrase|api[-_]?key/i;
const CURSOR_WORD = /page|cursor|offset|next|connection/i;
const TIMESTAMP = /\d{4}-?\d\d-?\d\dT[\d:.]{4,16}Z?/g;
const CAMEL_WORD = /[A-Z]+(?![a-z])|[A-Z]?[a-z]+/g;
const FLIP = /\d(?=[A-Za-z])|[A-Za-z](?=\d)|[a-z](?=[A-Z])/g;
const LONGEST_WORD = 14;

/** `required`, `not_set`, `rotated`: it says how a secret is, and not what it is. */
export function isStatus(value: string): boolean {
  const words = value.toLowerCase().split(/[ _-]/);
  return value.length <= 40 && words.every((word) => STATUS_WORDS.has(word) || /^[a-z]{4,10}ed$/.test(word));
}

/** `Must be at least 8 characters`. A passphrase has spaces too, but not the words of a form. */
export function isMessage(value: string): boolean {
  return /^\S+ \S/.test(value) && MESSAGE_WORD.test(value);
}

/** It marks the place of a secret: `${DB_PASSWORD}`, `<your key>`, `********`, `YOUR_API_KEY`. */
export function isStandIn(value: string): boolean {
  return [
    /^(\$?\{.*\}|\$\(.*\)|<.*>|\[[A-Za-z ]*\]|%\w+%|%s|\$[A-Z_][A-Z\d_]*|\$\d)$|\$\{|^\{\{/s,
    /^(\*+|•+|x{3,}|X{3,}|\.{3}|…|-+|\s+)$|^[\w-]{0,12}(\.{3}|…|\*{3,})$/,
    /^(your[-_ ][a-z_ -]+|--[a-z-]+)$/i,
    /^(?:[A-Z]+_)+(?:KEY|TOKEN|SECRET|PASSWORD)$/,
  ].some((shape) => shape.test(value));
}

export function isCount(value: string): boolean {
  return /^\d{1,3}$/.test(value);
}

/** `ledger.db`, `tmp/draft`, `/home/ann`. */
export function isFileName(value: string): boolean {
  return /^[\w ./-]+\.[a-z][a-z\d]{1,6}$|^(\.{0,2}\/)?[a-z][a-z_-]{2,20}\/[\w./-]*$/.test(value);
}

/** Made of words and numbers, as people write ids: `PROJ-1234`, `user:42`, `nextPage2`. */
export function isReadable(value: string): boolean {
  const pieces = value.replace(TIMESTAMP, '').match(/[A-Za-z\d]+/g) ?? [];
  const odd = pieces.filter((piece) => !isWordOrNumber(piece));
  return odd.length <= 2 && odd.every((piece) => piece.length <= 4);
}

function isWordOrNumber(piece: string): boolean {
  const letters = /^([A-Za-z]*)\d{0,4}$/.exec(piece)?.[1];
  return letters === undefined ? /^\d{1,13}$/.test(piece) : isWords(letters);
}

/** One word, or several in camel case. */
export function isWords(letters: string): boolean {
  const words = letters.match(CAMEL_WORD) ?? [];
  const isChopped = words.length > 2 && letters.length < 3 * words.length;
  return !isChopped && words.every(isPronounceable);
}

function isPronounceable(word: string): boolean {
  if (word.length <= 4) return true;
  return word.length <= LONGEST_WORD && !/[^aeiouy]{6}|^[^aeiouy]+$/i.test(word.replace(/ght|th|[cs]h|ng/gi, 'k'));
}

/** As a generated key or a UUID does. */
export function looksRandom(value: string): boolean {
  return value.length >= 16 && /\d/.test(value) && (value.match(FLIP)?.length ?? 0) >= 5;
}

/** In running text, a plain word after `password:` is no secret. */
export function looksLikePassword(value: string): boolean {
  return value.length >= 6 && (/\d|[a-z][A-Z].*[a-z][A-Z]|.[!#%&*+=?@^~]/.test(value) || !isReadable(value));
}

/** `my-secret-token` is readable, but says itself what it is. */
export function speaksOfSecrets(value: string): boolean {
  return SECRET_WORD.test(value) && !CURSOR_WORD.test(value);
}

/** `cursor-8f3a2b`, `page_00af12`. */
export function isNamedCursor(value: string): boolean {
  return /^(cursor|cur|page|next|offset|after)[-_:]/i.test(value);
}

/** A position in a list in base64, as in GraphQL connections and many REST APIs. */
export function isEncodedCursor(value: string): boolean {
  if (value.length > 512 || !/^[\w+/-]+=*$/.test(value)) return false;
  const text = Buffer.from(value, 'base64').toString('latin1');
  const isPosition = /^(\{.*\}|\d+)$/.test(text) || CURSOR_WORD.test(text);
  return /^[ -~]+$/.test(text) && isPosition && !SECRET_WORD.test(text) && isReadable(text);
}

/** A blockchain address, which is what `token` names in that field. */
export function isContractAddress(value: string): boolean {
  return /^0x[\da-f]{40}$/i.test(value);
}

/** A preference, as cookies hold them: `dark`, `42`, `en-US`, `Europe/Amsterdam`. */
export function isSetting(value: string): boolean {
  if (value.length <= 5 || /^\d{1,7}$/.test(value)) return true;
  return /^[A-Za-z_/ -]{1,16}$/.test(value) && isReadable(value) && !speaksOfSecrets(value);
}
