import type { Observation, Shape, StreamKind } from '../../../format/trajectory/run.js';
import { decode } from '../../../format/values/decode.js';
import { makeStream } from '../../../format/values/restore-stream.js';
import type { Puller } from '../../../format/values/stand-ins.js';
import { bodyBytes } from '../../../format/wire/body.js';
import { cut } from '../../../format/wire/chunks.js';
import { type Head, hasNoBody, toResponse } from '../../../format/wire/response.js';
import type { OpenStep, Outcome } from '../open-step.js';
import { Yielded } from '../requests/describe-response.js';
import { headOf, ranOut } from '../requests/play-response.js';
import { within } from '../scope.js';
import { callerOf, innerScope, placeOf } from './inside.js';
import { type StreamEvent, through, type Watcher } from './watcher.js';

const DONE = { done: true, value: undefined } as const;

/** How a call gave its outcome: at once, or through a promise with methods. */
export type Manner = { sync?: true; promise?: Shape };

type Streamed = Manner & { kind: StreamKind; head?: Head; shape?: Shape; recordedCount?: number };

/** A streamed result stays one step, which is open until the stream ends, and each item is an event of it. */
export function watchStep(step: OpenStep, { kind, head, shape, sync, promise, recordedCount }: Streamed): Watcher {
  const { run } = step;
  const inner = innerScope(step);
  const yielded = new Yielded(run, kind, head, placeOf(step), 'outside');
  const outcome = (ending: Observation): Outcome => {
    const whole = yielded.count === recordedCount ? asRecorded(step, ending) : undefined;
    if (whole) return whole;
    const { observation, chunks } = yielded.describe();
    return {
      observation: { ...observation, ...(shape && { shape }), ...(promise && { promise }), ...ending },
      chunks,
      sync,
    };
  };
  step.soFar = () => outcome({ ended: 'unfinished' });
  run.dormant.add(step);

  const store = (value: unknown): Observation['result'] => run.store(value, 'outside', placeOf(step));
  const finish = (ending: () => Observation): void => step.finish(() => outcome(ending()));
  const note = (event: StreamEvent, returned?: unknown): void => {
    if (event.type === 'item') run.guard(() => yielded.add(event.value));
    else if (event.type === 'error') finish(() => ({ error: store(event.error) }));
    else if (event.type === 'cancel') finish(() => ({ ended: 'cancelled' }));
    else finish(() => (returned === undefined ? {} : { result: store(returned) }));
    if (step.closed) for (const serve of waiting) serve();
  };
  /** The reads that are under way. Each is told if the step closes before it is answered. */
  const waiting = new Set<() => void>();
  const isPassing = (): boolean => step.closed || callerOf(step) === 'other';

  return {
    next(read) {
      if (isPassing()) return callerOf(step) === 'other' ? read() : within(inner, read);
      run.dormant.delete(step);
      return new Promise((resolve, reject) => {
        const reading = within(inner, read);
        const serve = (): void => {
          waiting.delete(serve);
          afterwards(step, reading).then(resolve, reject);
        };
        waiting.add(serve);
        const arrive = (event: StreamEvent, returned?: unknown): void =>
          step.post(() => {
            waiting.delete(serve);
            note(event, returned);
            if (event.type === 'error') reject(event.error);
            else reading.then(resolve);
          });
        reading.then(
          (result) => arrive(result?.done ? { type: 'end' } : { type: 'item', value: result?.value }, result?.value),
          (error) => arrive({ type: 'error', error }),
        );
      });
    },
    cancel(stop, atOnce) {
      if (isPassing()) return stop();
      note({ type: 'cancel' });
      return atOnce ? within(inner, stop) : afterwards(step, within(inner, stop));
    },
    asked: () => void run.dormant.delete(step),
    saw(event) {
      if (step.finished) return;
      if (!step.scope.inner && event.type !== 'cancel') run.turn(step);
      step.arrival ??= { turn: run.order.turn, ms: run.elapsed() };
      note(event);
    },
    missed: () => run.cannotStore(`The stream in ${placeOf(step)} was read past its methods, so a replay lacks it.`),
    caller: () => callerOf(step),
    source: (work) => within(inner, work),
    listeners: (work) => within(step.scope, work),
  };
}

/** A reader that destroys a stream with an error has cancelled a replay's, and has made the recorded one fail. */
function asRecorded(step: OpenStep, { ended, error }: Observation): Outcome | undefined {
  const recorded = 'step' in step.answer ? step.answer.step.observation : undefined;
  const failed = ended === 'cancelled' && recorded?.stream === 'node' && recorded.shape && recorded.error;
  return step.recordedWith(failed ? { error: failed } : { ended, error });
}

/** What a closed step still owes the agent, such as the end of a generator's `finally`, is an event of its own. */
function afterwards<T>(step: OpenStep, pending: Promise<T>): Promise<T> {
  if (step.scope.inner) return pending;
  const source = {
    id: `c${step.number}`,
    recorded: step.recorded?.replace('s', 'c'),
    trigger: step.number,
    closed: false,
  };
  const { run } = step;
  run.owed.add(source);
  const inTurn = (resolve: () => void): void =>
    run.post(source, () => {
      run.owed.delete(source);
      resolve();
    });
  return pending.finally(() => new Promise<void>(inTurn));
}

function chunksOf({ answer }: OpenStep, { body }: Observation): Buffer[] {
  return cut(bodyBytes(body), 'step' in answer ? (answer.step.chunks ?? []) : []);
}

/** The recorded pieces of a step's stream, each in its turn. */
export function replayPieces(step: OpenStep, observation: Observation, manner: Manner): Puller {
  const { stream: kind = 'generator', ended, error, shape } = observation;
  const chunks = chunksOf(step, observation).map((chunk) => (kind === 'node' ? chunk : new Uint8Array(chunk)));
  const pieces = observation.items?.map((item) => decode(item)) ?? chunks;
  const remaining = pieces.values();
  const starved: (() => void)[] = [];
  const puller: Puller = {
    async next() {
      if (step.closed) return DONE;
      const next = remaining.next();
      if (!next.done) return next;
      if (!ended && error !== undefined) throw decode(error);
      if (!ended) return { done: true, value: decode(observation.result) };
      return new Promise((resolve, reject) => {
        starved.push(() => resolve(DONE));
        step.starve(() => reject(ranOut(step)));
      });
    },
    async cancel() {
      for (const stop of starved) stop();
    },
  };
  const head = headOf(observation);
  return through(watchStep(step, { ...manner, kind, head, shape, recordedCount: pieces.length }), puller);
}

export function replayStream(step: OpenStep, observation: Observation, manner: Manner): object {
  const { stream: kind = 'generator', shape, body, items, error } = observation;
  const puller = replayPieces(step, observation, manner);
  const head = headOf(observation);
  if (head && hasNoBody(head.status)) return toResponse(head, null);
  const hasValues = shape ? undefined : body === undefined;
  const failsAfter = error === undefined ? undefined : (items ?? chunksOf(step, observation)).length;
  return makeStream(kind, puller, {
    shape,
    link: shape?.link,
    head,
    hasValues,
    failsAfter,
    fields: decode(shape?.fields),
  });
}
