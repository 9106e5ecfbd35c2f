import { isObject, type Json, mapChildren, parseJson } from '../../platform/json.js';
import { isTooDeep } from '../../platform/limits.js';
import { sharedEnds } from '../trajectory/delta.js';
import type { Body, Observation } from '../trajectory/run.js';
import { documentIn, END_MARKER, isEvent, isOnlyData, payloadOf, splitFrames, withPayload } from '../wire/frames.js';
import { withValues } from '../wire/json-text.js';
import { type Edit, type Rewriter, rewriteEvents, rewriteText, rewriteValue } from './rewrite.js';

/** The body with its decoded content rewritten. Whatever needs no change keeps its bytes, and its identity. */
export function rewriteBody(body: Body, rewriter: Rewriter): Body {
  if ('frames' in body) {
    const frames = rewriteFrames(body.frames, rewriter);
    return frames.every((frame, index) => frame === body.frames[index]) ? body : { frames };
  }
  if ('text' in body) {
    const text = rewriteDocumentText(body.text, rewriter);
    return text === body.text ? body : { ...body, text };
  }
  if ('events' in body) {
    const before = body.events.map((event) => event.wrapped ?? event.payload);
    const after = rewritePayloads(before, rewriter);
    const events = body.events.map((event, index) => {
      if (after[index] === before[index]) return event;
      return { ...event, [event.wrapped === undefined ? 'payload' : 'wrapped']: after[index] };
    });
    return events.every((event, index) => event === body.events[index]) ? body : { events };
  }
  if ('parts' in body) {
    const parts = body.parts.map(({ headers, body: content }) => {
      const name = /\bname="([^"]*)"/.exec(headers)?.[1] ?? '';
      const field: Rewriter = { edits: (text, path) => rewriter.edits(text, [name, ...path]) };
      return { headers: rewriteText(headers, rewriter), body: rewriteBody(content, field) };
    });
    return { parts };
  }
  if ('base64' in body) return body;
  const json = rewriteDocument(body.json, rewriter);
  return json === body.json ? body : { ...body, json };
}

export function rewriteObservation({ body, items, ...rest }: Observation, rewriter: Rewriter): Observation {
  const plain = rewriteValue(rest, rewriter) as Observation; // Only text changes.
  return {
    ...plain,
    ...(body && { body: rewriteBody(body, rewriter) }),
    ...(items && { items: rewriteEvents(items, rewriter) }),
  };
}

/** For a text that is itself a stream of events, as an agent that relays one makes it. */
export function streamEdits(text: string, rewriter: Rewriter): Edit[] | undefined {
  const frames = /^(data:|event:|\{)/.test(text) ? splitFrames(text, '') : undefined;
  if (!frames || frames.length < 2) return undefined;
  let end = 0;
  return rewriteFrames(frames, rewriter).flatMap((frame, index) => {
    const old = frames[index] ?? '';
    const [head, tail] = sharedEnds(old, frame);
    end += old.length;
    return frame === old
      ? []
      : [{ start: end - old.length + head, end: end - tail, text: frame.slice(head, frame.length - tail) }];
  });
}

/** Gemini can stream its events as one JSON array. */
function isEventArray(json: Json | undefined): json is Json[] {
  return Array.isArray(json) && json.some((event) => isObject(event) && 'candidates' in event);
}

function rewriteDocument(json: Json, rewriter: Rewriter): Json {
  const result = isEventArray(json) ? rewriteEvents(json, rewriter) : rewriteValue(json, rewriter);
  if (isEventArray(json) && Array.isArray(result) && result.every((event, index) => event === json[index])) return json;
  return result !== json && isObject(json) && ('choices' in json || 'output' in json) ? withoutTokens(result) : result;
}

function rewriteDocumentText(text: string, rewriter: Rewriter): string {
  const json = /"(candidates|logprobs)"/.test(text) ? unlessDeep(parseJson(text)) : undefined;
  if (json === undefined) return rewriteText(text, rewriter);
  const result = rewriteDocument(json, rewriter);
  return result === json ? text : withValues(text, json, result);
}

export function rewriteFrames(frames: string[], rewriter: Rewriter): string[] {
  const before = frames.map(payloadOf);
  const after = rewritePayloads(
    before.map((payload) => payload ?? ''),
    rewriter,
  );
  return frames.map((frame, index) => {
    const [old, payload = ''] = [before[index], after[index]];
    const changed = old === undefined || payload === old ? frame : withPayload(frame, payload);
    // Also any line that is no field of an event, which a client would skip but a reader of the file would not.
    return isEvent(frame) && !isOnlyData(frame)
      ? changed.replace(/^(?!data:).+/gm, (line) => rewriteText(line, rewriter))
      : changed;
  });
}

/** A payload that is not JSON is a piece of text, unless it is a cut-off event or a marker such as `[DONE]`. */
function rewritePayloads(payloads: string[], rewriter: Rewriter): string[] {
  const parsed = payloads.map((payload) => (/^\s*[[{"]/.test(payload) ? unlessDeep(documentIn(payload)) : undefined));
  const isText = (payload: string): boolean => !payload.startsWith('{"') && payload !== END_MARKER;
  const events = payloads.map((payload, index) => parsed[index] ?? (isText(payload) ? payload : null));
  const results = rewriteEvents(events, rewriter);
  const changed = results.some((result, index) => result !== events[index]);
  return payloads.map((payload, index) => {
    const event = events[index] ?? null;
    if (event === null) return rewriteText(payload, rewriter);
    const result = changed ? withoutTokens(results[index] ?? null) : event;
    if (result === event) return payload;
    return parsed[index] === undefined ? String(result) : withValues(payload, event, result);
  });
}

/** JSON that is too deep to walk is redacted as text. */
function unlessDeep(json: Json | undefined): Json | undefined {
  return json !== undefined && isTooDeep(json) ? undefined : json;
}

/** Log probabilities spell the text out again, token by token and byte by byte. */
function withoutTokens(value: Json): Json {
  return mapChildren(value, (child, key) => {
    if (key !== 'logprobs' && key !== 'logprobsResult') return withoutTokens(child);
    if (Array.isArray(child)) return child.length > 0 ? [] : child;
    return isObject(child) ? null : child;
  });
}
