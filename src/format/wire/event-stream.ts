import type * as Smithy from '@smithy/eventstream-codec';
import { isObject, type Json, parseJson } from '../../platform/json.js';
import { lazy } from '../../platform/lazy.js';
import type { BinaryEvent } from '../trajectory/run.js';

const smithy = lazy<typeof Smithy>('@smithy/eventstream-codec');
/** Marks the place in a payload of the base64 that `wrapped` holds decoded. */
const SLOT = '"bytes":""';

function codec(): Smithy.EventStreamCodec {
  return new (smithy().EventStreamCodec)(
    (bytes) => Buffer.from(bytes).toString(),
    (text) => Buffer.from(text),
  );
}

/**
 * The whole frames of an AWS event stream. A last frame that is cut off is left out: no client can use it.
 * `undefined` where the frames could not be restored byte for byte.
 */
export function parseEvents(bytes: Buffer): BinaryEvent[] | undefined {
  const events: BinaryEvent[] = [];
  try {
    for (let at = 0; at + 4 <= bytes.length && at + bytes.readUInt32BE(at) <= bytes.length; ) {
      const frame = bytes.subarray(at, at + bytes.readUInt32BE(at));
      const { headers, body } = codec().decode(frame);
      const event = unwrap({
        headers: Object.fromEntries(Object.entries(headers).map(([name, { value }]) => [name, String(value)])),
        payload: Buffer.from(body).toString(),
      });
      if (!eventBytes(event).equals(frame)) return undefined;
      events.push(event);
      at += frame.length;
    }
  } catch {
    return undefined;
  }
  return events.length > 0 ? events : undefined;
}

function unwrap(event: BinaryEvent): BinaryEvent {
  const [field, base64 = ''] = /"bytes":"([\w+/=]+)"/.exec(event.payload) ?? [];
  if (!field) return event;
  const wrapped = Buffer.from(base64, 'base64').toString();
  if (Buffer.from(wrapped).toString('base64') !== base64) return event;
  return { ...event, payload: event.payload.replace(field, SLOT), wrapped };
}

export function eventBytes({ headers, payload, wrapped }: BinaryEvent): Buffer {
  const text =
    wrapped === undefined ? payload : payload.replace(SLOT, `"bytes":"${Buffer.from(wrapped).toString('base64')}"`);
  const typed = Object.entries(headers).map(([name, value]) => [name, { type: 'string', value }] as const);
  return Buffer.from(codec().encode({ headers: Object.fromEntries(typed), body: Buffer.from(text) }));
}

/** The event's content under the name of its type. */
export function eventDocument({ headers, payload, wrapped }: BinaryEvent): Json {
  const content = parseJson(wrapped ?? payload);
  return { [headers[':event-type'] ?? headers[':exception-type'] ?? 'error']: isObject(content) ? content : {} };
}
