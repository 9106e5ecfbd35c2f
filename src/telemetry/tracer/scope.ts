import type { Attributes } from '../../format/trajectory/run.js';
import { isThenable } from '../../format/values/members.js';
import type { ErrorType } from '../names.js';
import type { TracedSpan } from '../span.js';

/** An open span. With a callback it ends by itself; as a handle, end it with `using` or `end()`. */
export class Scope implements Disposable {
  /** @internal */
  constructor(readonly span: TracedSpan) {}

  get traceId(): string {
    return this.span.traceId;
  }

  get spanId(): string {
    return this.span.id;
  }

  setAttributes(attributes: Attributes): this {
    this.span.trace.run?.redactor.readEnvironment();
    this.span.set(attributes);
    return this;
  }

  addEvent(name: string, attributes?: Attributes): this {
    this.span.trace.run?.redactor.readEnvironment();
    this.span.event(name, attributes);
    return this;
  }

  /** Marks the span as failed, with a reason or an error. */
  fail(reason: unknown): void {
    if (typeof reason === 'string') this.span.setStatus('error', reason);
    else this.span.fail(reason);
  }

  /** Runs work inside this scope, so that its model calls and nested agents land beneath it. A callback always does. */
  run<T>(work: () => T): T {
    return this.span.run(work);
  }

  end(): void {
    this.span.end();
  }

  [Symbol.dispose](): void {
    this.end();
  }
}

export type Outcomes = { returned?(value: unknown): void; threw?(error: unknown): void; errorType?: ErrorType };

/** Runs work in a span and ends the span however the work ends. It stays synchronous if the work is. */
export function inSpan<T>(span: TracedSpan, work: () => T, { returned, threw, errorType }: Outcomes = {}): T {
  const succeed = <Value>(value: Value): Value => {
    span.trace.safely(() => (returned ? returned(value) : span.status === 'unset' && span.setStatus('ok')));
    span.end();
    return value;
  };
  const fail = (error: unknown): never => {
    span.trace.safely(() => threw?.(error));
    span.fail(error, errorType).end();
    throw error;
  };
  let result: T;
  try {
    result = span.run(work);
  } catch (error) {
    return fail(error);
  }
  // Each is what the work gave, or the same kind of thing around it.
  if (isThenable(result)) return span.run(() => Promise.resolve(result).then(succeed, fail)) as T;
  if (Object.prototype.toString.call(result) !== '[object AsyncGenerator]') return succeed(result);
  return throughout(span, result as AsyncGenerator, succeed, fail) as T;
}

/** A generator's body runs as it is read, so its span lasts until then. */
async function* throughout(
  span: TracedSpan,
  generator: AsyncGenerator,
  succeed: (value: unknown) => unknown,
  fail: (error: unknown) => never,
): AsyncGenerator {
  try {
    let next = await span.run(() => generator.next());
    while (!next.done) {
      const sent: unknown = yield next.value;
      next = await span.run(() => generator.next(sent));
    }
    return succeed(next.value);
  } catch (error) {
    return fail(error);
  } finally {
    await span.run(() => generator.return(undefined));
    span.end();
  }
}

/** The callback's result if there is a callback, and else the handle. */
export function openScope<S extends Scope, T>(
  scope: S,
  work: ((scope: S) => T) | undefined,
  outcomes?: Outcomes,
): S | T {
  return work ? inSpan(scope.span, () => work(scope), outcomes) : scope;
}
