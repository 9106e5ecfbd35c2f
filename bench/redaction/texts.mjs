import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const LARGEST_FILE = 1_000_000;

function filesIn(folder, extension) {
  return readdirSync(`${folder}/`, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && extension.test(entry.name))
    .map((entry) => join(entry.parentPath, entry.name));
}

/** Recorded traffic, traces and conversations: each JSON file as a value, and any other as text. */
export function* corpus(folder) {
  for (const file of filesIn(folder, /\.(jsonl?|har|txt)$/).sort()) {
    const text = readFileSync(file, 'utf8');
    yield { file, bytes: Buffer.byteLength(text), value: /\.(json|har)$/.test(file) ? JSON.parse(text) : text };
  }
}

/** Source files as a coding agent's tool would return them, in an order that the seed shuffles. */
export function* sources(folder, total, seed) {
  const rank = (file) =>
    createHash('sha256')
      .update(`${seed}${file.split('node_modules').at(-1)}`)
      .digest('hex');
  const files = filesIn(folder, /\.[cm]?[jt]s$/).map((file) => [rank(file), file]);
  let left = total;
  for (const [, file] of files.sort()) {
    const content = readFileSync(file);
    if (content.length > LARGEST_FILE) continue;
    yield { file, bytes: content.length, value: content.toString() };
    left -= content.length;
    if (left <= 0) return;
  }
}

/** Random bytes in base64 of each common form. Each text holds a key's prefix, as one in some hundreds would by chance. */
export function* base64(count, seed, size = 750_000) {
  const prefixes = ['AIza', 'ABSK', 'AKIAQ7MZ2XLP4RT4VB6N', 'ASIA'];
  const forms = [
    (text) => `data:image/png;base64,${text}`,
    (text) => text.replaceAll('+', '-').replaceAll('/', '_'),
    (text) => text.replace(/.{76}/g, '$&\r\n'),
  ];
  for (let index = 0; index < count; index++) {
    const noise = createHash('shake256', { outputLength: size }).update(`${seed} ${index}`).digest('base64');
    const at = 200 + index * 7;
    const value = forms[index % 3](`${noise.slice(0, at)}/${prefixes[index % 4]}${noise.slice(at)}`);
    yield { file: `base64 ${index}`, bytes: value.length, value };
  }
}
