import { AsyncResource } from 'node:async_hooks';
import type { Observation } from '../../../format/trajectory/run.js';
import { decode } from '../../../format/values/decode.js';
import { bodyBytes } from '../../../format/wire/body.js';
import { cut } from '../../../format/wire/chunks.js';
import { compress, isCompressed } from '../../../format/wire/compression.js';
import { hasEndMarker } from '../../../format/wire/frames.js';
import { headerOf, toList, without } from '../../../format/wire/headers.js';
import type { Head } from '../../../format/wire/response.js';
import { AgenttelError } from '../../../platform/errors.js';
import { real } from '../../../platform/real.js';
import type { OpenStep } from '../open-step.js';
import type { Control, Sink } from './exchange.js';
import type { StockAnswer } from './plumbing.js';

const NOTHING_TO_STOP: Control = { abort() {} };

/** Queues all the events of a recorded response. The step releases each in its turn. */
export function playResponse(step: OpenStep, sink: Sink, decoded: boolean): Control {
  const { answer } = step;
  if (answer.kind === 'missing') sink.fail(answer.error);
  if (!('step' in answer)) return NOTHING_TO_STOP;

  const observation = answer.observation();
  const recorded = headOf(observation);
  if (recorded) {
    const { head, bytes, compressed } = onWire(recorded, observation, decoded);
    sink.head(head);
    for (const chunk of cut(bytes, answer.step.chunks ?? [])) sink.chunk(chunk);
    step.slowToDigest = compressed;
  }
  if (observation.ended) step.starve(() => (isWhole(observation) ? sink.end() : sink.fail(ranOut(step))));
  else if (observation.error === undefined) sink.end(toList(observation.trailers));
  else sink.fail(decode(observation.error));
  return NOTHING_TO_STOP;
}

/** One version of an SDK lets go at the end marker, and another waits for the stream to close. */
function isWhole({ body }: Observation): boolean {
  return body !== undefined && 'frames' in body && hasEndMarker(body.frames);
}

export function headOf({ status, status_text: statusText = '', headers }: Observation): Head | undefined {
  return status === undefined ? undefined : { status, statusText, headers: toList(headers) };
}

export function ranOut({ number, role, action }: OpenStep): Error {
  const message = `Step ${number} (${role} ${action.name}) was recorded only up to here, and the agent now waits for more.`;
  return new AgenttelError('NO_RECORDING', `${message} Record the run again.`);
}

/** The body as the transport expects it, and headers that agree with it. */
function onWire(
  head: Head,
  { body, ended, error }: Observation,
  decoded: boolean,
): { head: Head; bytes: Buffer; compressed: boolean } {
  const plain = bodyBytes(body);
  if (decoded || !body || 'compressed' in body) return { head, bytes: plain, compressed: false };
  const encoding = headerOf(head.headers, 'content-encoding');
  const packed = isCompressed(encoding) ? compress(plain, encoding) : undefined;
  const bytes = packed ?? plain;
  const whole = ended === undefined && error === undefined;
  const headers = (packed ? head.headers : without(head.headers, isCompressed(encoding) ? 'content-encoding' : '')).map(
    ([name, value]): [string, string] => {
      if (name !== 'content-length') return [name, value];
      return [name, String(whole ? bytes.length : Math.max(Number(value), bytes.length + 1))];
    },
  );
  return { head: { ...head, headers }, bytes, compressed: packed !== undefined };
}

export function playStock({ status, type, body }: StockAnswer, sink: Sink): Control {
  return playAtOnce({ status, headers: { 'content-type': type }, body: { text: body } }, sink, true);
}

/** Plays a response that is no step, and so has no place in the order. One that never ended does not end now. */
export function playAtOnce(observation: Observation, sink: Sink, decoded: boolean): Control {
  let stopped = false;
  real.setImmediate(() => {
    const recorded = headOf(observation);
    if (recorded && !stopped) {
      const { head, bytes } = onWire(recorded, observation, decoded);
      sink.head(head);
      if (bytes.length > 0 && !stopped) sink.chunk(bytes);
    }
    if (stopped || observation.ended) return;
    if (observation.error === undefined) sink.end();
    else sink.fail(decode(observation.error));
  });
  return {
    abort() {
      stopped = true;
    },
  };
}

export function playFailure(error: unknown, sink: Sink): Control {
  queueMicrotask(() => sink.fail(error));
  return NOTHING_TO_STOP;
}

/** The sink, always called in the async context of this call. */
export function relay(sink: Sink): Sink {
  const caller = new AsyncResource('agenttel');
  return {
    head: (head) => caller.runInAsyncScope(() => sink.head(head)),
    chunk: (bytes) => caller.runInAsyncScope(() => sink.chunk(bytes)),
    end: (trailers) => caller.runInAsyncScope(() => sink.end(trailers)),
    fail: (error) => caller.runInAsyncScope(() => sink.fail(error)),
  };
}
