import { captures } from '../../format/trajectory/captures.js';
import { isPage, isThenable } from '../../format/values/members.js';
import { streamKindOf } from '../../format/values/shape.js';
import { recordedStreams } from '../../format/values/web.js';
import { isObject, type Json } from '../../platform/json.js';
import type { ActiveRun } from './active-run.js';
import { endInTurn, failure, OUTPUT, source, success } from './ending.js';
import { awaitedAsRecorded, followPromise, noteCalls } from './results/agent-promise.js';
import { followStream, type Reader } from './results/output-stream.js';
import { openStream } from './results/streams.js';
import { isSpecial } from './results/thenables.js';
import { within } from './scope.js';

export { endInTurn, failure, success } from './ending.js';
export { drain, type Reader } from './results/output-stream.js';

/** Runs the agent and ends the run with its outcome. If that is a stream, the run lasts until the stream ends. */
export function runToEnd(run: ActiveRun, invoke: () => unknown, reader?: Reader): unknown {
  let result: unknown;
  try {
    result = within(run.scope, () => (reader ? awaitedAsRecorded(run, invoke()) : invoke()));
  } catch (error) {
    run.end(failure(run, error));
    throw error;
  }
  if (!isThenable(result)) {
    const streamed = handOver(run, result, reader);
    if (!streamed) run.conclude(success(run, result));
    return streamed ? streamed.value : result;
  }
  const conclude = (outcome: Promise<unknown>): Promise<unknown> =>
    outcome.then(
      (value) => {
        const streamed = handOver(run, value, reader);
        return streamed ? streamed.value : endInTurn(run, success(run, value)).then(() => value);
      },
      (error) => endInTurn(run, failure(run, error)).then(() => Promise.reject(error)),
    );
  const thenable = result;
  const caller = { scope: run.scope, conclude, onCalls: noteCalls.bind(null, run) };
  const followed = run.guard(() => isSpecial(thenable) && followPromise(thenable, caller));
  return followed || conclude(within(run.scope, () => Promise.resolve(thenable)));
}

/** Follows a streamed output, and gives it for the caller; `undefined` for any other value. */
function handOver(run: ActiveRun, value: unknown, reader: Reader | undefined): { value: unknown } | undefined {
  if (typeof value !== 'object' || value === null || run.ended) return undefined;
  return run.guard(() => {
    if (followSelfDriven(run, value)) return { value };
    const stream = streamIn(run, value);
    if (!stream) return followField(run, value, reader);
    return { value: followStream(run, value, stream, (output) => output, reader) };
  });
}

/** A page of a list can be looped over too, but it is data first. */
function streamIn(run: ActiveRun, value: unknown): ReturnType<typeof openStream> {
  const stream = openStream(value);
  return stream?.body && isPage(stream.body) && captures(run.header, 'hidden-state') ? undefined : stream;
}

/** `{ stream, sources }` is a streamed output too. */
function followField(run: ActiveRun, value: object, reader: Reader | undefined): { value: unknown } | undefined {
  if (Object.getPrototypeOf(value) !== Object.prototype) return undefined;
  const descriptors = Object.getOwnPropertyDescriptors(value);
  for (const [key, { value: field }] of Object.entries(descriptors)) {
    const stream = streamIn(run, field);
    // The response of `withResponse()` has been read already, and is only part of the value.
    if (!stream || (!stream.body && captures(run.header, 'hidden-state'))) continue;
    const others = Object.defineProperties({}, { ...descriptors, [key]: { value: null, enumerable: true } });
    const rest = run.store(others, 'agent', OUTPUT);
    const embed = (output: Json): Json => (isObject(rest) ? { ...rest, [key]: output } : output);
    const given = followStream(run, field, stream, embed, reader);
    return { value: given === field ? value : { ...value, [key]: given } };
  }
  return undefined;
}

/** SDK results that go on working whether or not they are read. They are handed over untouched. */
function followSelfDriven(run: ActiveRun, value: object): boolean {
  const conclude = (work: () => Promise<unknown>): true => {
    within(run.scope, work).then(
      (output) => endInTurn(run, success(run, output)),
      (error) => endInTurn(run, failure(run, error)),
    );
    return true;
  };
  // The AI SDK's `streamText`. Each read of `textStream` is a branch of its own.
  if ('consumeStream' in value && 'textStream' in value) {
    return conclude(async () => {
      let text = '';
      for await (const piece of value.textStream as AsyncIterable<string>) text += piece;
      return { stream: 'text', text };
    });
  }
  if (streamKindOf(value) !== 'generator' || recordedStreams.has(value)) return false;
  // The OpenAI Agents SDK's streamed result.
  if ('completed' in value && isThenable(value.completed)) {
    const { completed } = value;
    return conclude(async () => {
      await completed;
      return { stream: 'events', result: Reflect.get(value, 'finalOutput') };
    });
  }
  // A model SDK's own stream: the run lasts as long as its calls do.
  return 'controller' in value && conclude(() => whenIdle(run).then(() => ({ stream: 'events' })));
}

/** Resolves after a turn in which no step is under way. */
export function whenIdle(run: ActiveRun): Promise<void> {
  return new Promise((resolve) => {
    const check = (): void =>
      run.post(source('idle'), () => [...run.open].every((step) => run.dormant.has(step)) && resolve());
    run.onStepFinished = check;
    check();
  });
}
