import { createParser } from 'eventsource-parser';
import { type Json, parseJson } from '../../platform/json.js';

export const END_MARKER = '[DONE]';
const SSE_FIELD = /^\uFEFF?(data|event|id|retry)?:/;

/** Splits server-sent events, or JSON lines, after each terminator. The frames add up to the text exactly. */
export function splitFrames(text: string, contentType: string): string[] | undefined {
  const events = contentType.includes('event-stream') || /^(data|event): ?[^\n]*\n/.test(text);
  const lines = /nd-?json|jsonl|json-seq|json-stream/.test(contentType) || /^\{[^\n]*\}\r?\n\{/.test(text);
  if (!events && !lines) return undefined;
  return text.split(events ? /(?<=\n\n|\n\r\n|\r\r)(?![\r\n])/ : /(?<=\n)/);
}

export function isEvent(frame: string): boolean {
  return SSE_FIELD.test(frame);
}

/** As nearly every event is. */
export function isOnlyData(frame: string): boolean {
  return /^data: .*\n\n$/.test(frame);
}

/** What a frame carries: the data of an event, or the line. */
export function payloadOf(frame: string): string | undefined {
  if (isOnlyData(frame)) return frame.slice('data: '.length, -2);
  if (!isEvent(frame)) return frame.trimEnd();
  let payload: string | undefined;
  createParser({
    onEvent: ({ data }) => {
      payload = data;
    },
  }).feed(`${frame}\n\n`);
  return payload;
}

/** Whether the last event says that no more will come, as OpenAI's does. */
export function hasEndMarker(frames: string[]): boolean {
  return payloadOf(frames.at(-1) ?? '') === END_MARKER;
}

/** The JSON in a payload, if any. The end marker is known by sight, since a failed parse costs as much as 30 events. */
export function documentIn(payload: string | undefined): Json | undefined {
  return payload && payload !== END_MARKER ? parseJson(payload) : undefined;
}

/** The frame with another payload, and its other fields and line ends as they were. */
export function withPayload(frame: string, payload: string): string {
  if (!isEvent(frame)) return payload + frame.slice(frame.trimEnd().length);
  const newline = /\r\n|\r|\n/.exec(frame)?.[0] ?? '\n';
  let placed = false;
  return frame.replace(/^data(?::( ?).*)?$(\r\n|\r|\n)?/gm, (_, space = ' ', end = '') => {
    if (placed) return '';
    placed = true;
    const lines = payload.split('\n').map((line) => `data:${line.startsWith(' ') ? ' ' : space}${line}`);
    return lines.join(newline) + end;
  });
}
