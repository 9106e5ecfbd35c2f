import { gzipSync } from 'node:zlib';

export const MB = 1024 * 1024;
export const SMALL_HEAP = { NODE_OPTIONS: '--max-old-space-size=512' };

/** A gzip file of these parts, where `[text, times]` repeats a text. A huge one costs little, as members repeat too. */
export function archive(...parts) {
  const members = parts.flatMap((part) => {
    if (!Array.isArray(part)) return [gzipSync(part, { level: 1 })];
    const [text, times] = part;
    const perMember = Math.ceil(MB / text.length);
    const whole = Array(Math.floor(times / perMember)).fill(gzipSync(text.repeat(perMember)));
    return [...whole, gzipSync(text.repeat(times % perMember))];
  });
  return Buffer.concat(members);
}

export const HEADER = `${JSON.stringify({
  type: 'run',
  schema_version: 1,
  run_id: 'big',
  agent: 'big',
  conversation_id: 'big',
  started_at: '2026-01-31T00:00:00Z',
  input: [],
  deployment: {},
  tags: [],
})}\n`;

/** The parts of a step's line, around those of its observation. */
export const step = (number, observation, base = undefined) => [
  `{"type":"step","step":${number},"role":"tool","action":{"name":"t"},"state_hash":"","turns":[0,0],"start_ms":0,`,
  `"duration_ms":0,${base ? `"base":${base},` : ''}"observation":`,
  ...observation,
  '}\n',
];

export const withResult = (...result) => archive(HEADER, ...step(1, ['{"result":', ...result, '}']));

/** A first step, and `count` more that each build on the one before. */
export function chain(first, next, count) {
  const later = Array.from({ length: count }, (_, index) => step(index + 2, [next], index + 1).join(''));
  return archive(HEADER, ...step(1, first), later.join(''));
}

export const nested = (depth, open = '[', close = ']') => `${open.repeat(depth)}0${close.repeat(depth)}`;
