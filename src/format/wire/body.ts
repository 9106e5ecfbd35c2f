import { isUtf8 } from 'node:buffer';
import { isObject, type Json, type JsonObject, parseJson } from '../../platform/json.js';
import { isTooDeep } from '../../platform/limits.js';
import type { Action, Body, Part } from '../trajectory/run.js';
import { eventBytes, eventDocument, parseEvents } from './event-stream.js';
import { documentIn, payloadOf, splitFrames } from './frames.js';

const TEXT_TYPE = /^text\/|json|xml|javascript|urlencoded/;
const JSON_START = /^\s*[[{]/;

/** A response body, in a form that `bodyBytes` restores byte for byte. */
export function parseBody(bytes: Buffer, contentType = ''): Body {
  const events = contentType.includes('vnd.amazon.eventstream') ? parseEvents(bytes) : undefined;
  if (events) return { events };
  if (!isUtf8(bytes)) {
    // Text in an old code page, or cut inside a character, must still be open to redaction.
    if (!TEXT_TYPE.test(contentType)) return { base64: bytes.toString('base64') };
    const whole = wholeCharacters(bytes);
    const frames = whole && splitFrames(whole.toString(), contentType);
    return frames ? { frames } : { text: bytes.toString('latin1'), latin1: true };
  }
  const text = bytes.toString();
  if (text.includes('\0')) return { base64: bytes.toString('base64') };
  const frames = splitFrames(text, contentType);
  return frames ? { frames } : (exactJson(text) ?? { text });
}

function wholeCharacters(bytes: Buffer): Buffer | undefined {
  return [1, 2, 3].map((cut) => bytes.subarray(0, -cut)).find((start) => isUtf8(start));
}

function exactJson(text: string): Body | undefined {
  const json = JSON_START.test(text) ? parseJson(text) : undefined;
  if (json === undefined || isTooDeep(json)) return undefined;
  const indent = /^.\n( {1,8})/.exec(text)?.[1]?.length;
  const body: Body = { json, ...(indent && { indent }), ...(text.endsWith('\n') && { newline: true }) };
  return jsonText(body) === text ? body : undefined;
}

/** A request body by its meaning: JSON whatever its spacing, and a form whatever its random boundary. */
export function parseRequestBody(content: string | Buffer, contentType = '', parse = parseExactly): Body {
  const boundary = /^multipart\/.*boundary="?([^";]+)/i.exec(contentType)?.[1];
  if (boundary) return { parts: parseParts(Buffer.from(content), boundary) };
  if (typeof content !== 'string' && !isUtf8(content)) return parseBody(content, contentType);
  const text = content.toString();
  const json = JSON_START.test(text) ? parse(text) : undefined;
  return json === undefined ? parseBody(Buffer.from(text), contentType) : { json };
}

/** `undefined` also where digits would be lost: 9007199254740993 would be rounded, and then equal its neighbour. */
export function parseExactly(text: string): Json | undefined {
  const json = parseJson(text);
  if (json === undefined || isTooDeep(json)) return undefined;
  return hasUnsafeNumber(json) && JSON.stringify(json) !== text ? undefined : json;
}

/** Whether `parseExactly` would give this value for any text that holds it. */
export function isOrdinary(json: Json): boolean {
  return !isTooDeep(json) && !hasUnsafeNumber(json);
}

function hasUnsafeNumber(value: Json): boolean {
  if (typeof value === 'number') return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  return typeof value === 'object' && value !== null && Object.values(value).some(hasUnsafeNumber);
}

function parseParts(bytes: Buffer, boundary: string): Part[] {
  return `\r\n${bytes.toString('latin1')}`
    .split(`\r\n--${boundary}`)
    .slice(1, -1)
    .map((part) => {
      const split = part.indexOf('\r\n\r\n');
      const headers = Buffer.from(part.slice(2, split), 'latin1').toString();
      const type = /^content-type: *(.*)$/im.exec(headers)?.[1];
      return { headers, body: parseBody(Buffer.from(part.slice(split + 4), 'latin1'), type) };
    });
}

function jsonText({ json, indent, newline }: Extract<Body, { json: Json }>): string {
  return JSON.stringify(json, null, indent) + (newline ? '\n' : '');
}

/** The bytes of each event of a stream, or of the whole body as one piece. */
export function bodyPieces(body: Body | undefined): Buffer[] {
  if (!body) return [];
  if ('frames' in body) return body.frames.map((frame) => Buffer.from(frame));
  if ('text' in body) return [Buffer.from(body.text, body.latin1 ? 'latin1' : 'utf8')];
  if ('base64' in body) return [Buffer.from(body.base64, 'base64')];
  if ('events' in body) return body.events.map(eventBytes);
  if ('parts' in body) return body.parts.map((part) => bodyBytes(part.body));
  return [Buffer.from(jsonText(body))];
}

export function bodyBytes(body: Body | undefined): Buffer {
  return Buffer.concat(bodyPieces(body));
}

/** The fields of a JSON request, and none of any other. */
export function requestOf({ body }: Pick<Action, 'body'>): JsonObject {
  return body && 'json' in body && isObject(body.json) ? body.json : {};
}

/** The JSON documents in a body: one, or one for each event of a stream. */
export function documentsOf(body: Body | undefined): Json[] {
  if (!body) return [];
  if ('events' in body) return body.events.map(eventDocument);
  if ('json' in body) return [body.json];
  const texts = 'frames' in body ? body.frames.map(payloadOf) : 'text' in body ? [body.text] : [];
  return texts.map(documentIn).filter((document) => document !== undefined);
}
