import { captures } from '../../../format/trajectory/captures.js';
import type { Link } from '../../../format/trajectory/run.js';
import { lineageOf } from '../../../format/values/classes.js';
import { hasMethods, memberOf } from '../../../format/values/members.js';
import type { LatePart } from '../../../format/values/options.js';
import { methodsAsSteps, streamKindOf } from '../../../format/values/shape.js';
import {
  later,
  type Puller,
  standIns,
  UNREAD_GETTER,
  USE_IN_TOOL,
  unavailable,
} from '../../../format/values/stand-ins.js';
import { recordedStreams } from '../../../format/values/web.js';
import type { Json } from '../../../platform/json.js';
import type { ActiveRun } from '../active-run.js';
import type { OpenStep } from '../open-step.js';
import { activeScope, type Scope, within } from '../scope.js';
import { quietly } from '../setup.js';
import { agentScope, isWithin } from './inside.js';
import { cover, type Hook, shadow, shadowAll } from './shadow.js';
import { replayPieces, watchStep } from './stream-step.js';
import { observeStream } from './streams.js';
import { observeMethods } from './thenables.js';
import type { Watcher } from './watcher.js';

/** A list of rows may have thousands of getters, and the agent is seldom after those. */
const MAX_LATE_PARTS = 200;
/** Stands for the object itself as the result of one of its methods. */
const SELF = Symbol.for('agenttel.self');

type Use = { link: Link; member: string; args?: unknown[]; body(): unknown; declared?: unknown };
type Perform = (scope: Scope, use: Use) => unknown;

/** The later uses of what a step or the run's input gave: a method, a getter, a stream in a field. Each is a step. */
export class FollowUps {
  /** `perform` makes a use a step. */
  constructor(private readonly perform: Perform) {
    later.run ??= {
      call: (link, member, args, self) => this.method(replaying(link, member), { link, member, args }, self),
      get: (link, key) => this.getter(replaying(link, key), link, key),
      read: (link) => readRecorded(replaying(link, 'read()'), link),
      wrote(name) {
        const message = `What the agent writes to ${name} is not compared. Write to it inside a tool.`;
        activeScope()?.run.unchecked('value', message);
      },
    };
  }

  /** Stores a value from outside, and observes the parts of it that give their content later. */
  store(scope: Scope, name: string, value: unknown, place: string, onSignal?: (signal: AbortSignal) => void): Json {
    const { run } = scope;
    const streams = new Map<object, Link>();
    const found: [LatePart, Link][] = [];
    const onLatePart = (part: LatePart): Link | undefined => {
      const known = part.kind === 'stream' ? streams.get(part.value) : undefined;
      if (known || found.length >= MAX_LATE_PARTS || !Object.isExtensible(part.value)) return known;
      const field = part.kind === 'stream' ? `.${/^[A-Za-z_]\w{0,30}$/.test(part.key) ? part.key : 'stream'}` : '';
      const link = run.link(name + field);
      if (field) streams.set(part.value, link);
      found.push([part, link]);
      return link;
    };
    const encoded = run.encode(value, place, { onSignal, onLatePart });
    for (const [part, link] of found) this.observe(scope, part, link);
    return run.redactor.value(encoded, 'outside');
  }

  /** Calls a method as a step where the agent's code calls it, and else just calls it. */
  call(run: ActiveRun, self: object, use: Use): unknown {
    const scope = agentScope({ run });
    return scope && captures(run.header, 'hidden-state') ? this.method(scope, use, self) : use.body();
  }

  /** Anything but the reading that is the stream's own step: a cursor's `toArray`, a second loop. */
  observeOtherUses(run: ActiveRun, iterable: object, link: Link): void {
    const use = (member: string, body: () => unknown, args: unknown[]): unknown =>
      this.call(run, iterable, { link, member, args, body });
    run.observing(observeMethods(iterable, use, methodsAsSteps(iterable)));
    if (streamKindOf(iterable) !== 'generator' || hasMethods(iterable, 'next')) return;
    let loops = 0;
    run.observing(
      shadow(iterable, Symbol.asyncIterator, (original) =>
        agentScope({ run }) && loops++ > 0 ? use('iterate', original, []) : original(),
      ),
    );
  }

  private method(scope: Scope, { body, ...use }: Omit<Use, 'body'> & Partial<Use>, self: object | undefined): unknown {
    const invoke = body ?? unavailable(`${use.link.name}.${use.member}()`, USE_IN_TOOL);
    const selfless = (): unknown => {
      const value = invoke();
      return self && value === self ? SELF : value;
    };
    const result = this.perform(scope, { ...use, body: selfless });
    return result === SELF ? self : result;
  }

  /** Stored under its key, by which redaction knows a password. */
  private getter(scope: Scope, link: Link, key: string, read: () => unknown = unavailable(key, USE_IN_TOOL)): unknown {
    const holder = this.perform(scope, { link, member: key, body: () => ({ [key]: read() }) });
    return Reflect.get(Object(holder), key);
  }

  private observe(scope: Scope, part: LatePart, link: Link): void {
    const { run } = scope;
    const { value } = part;
    if (part.kind === 'getters') {
      for (const key of part.keys) this.observeGetter(run, value, key, link);
      // A replay gives an instance's printed forms from the recording, so what they read is no step.
      const printing: Hook = (original, args) => quietly(() => original(...args));
      if (lineageOf(value).length > 0) run.observing(shadowAll(value, { toJSON: printing, toString: printing }));
    } else if (part.kind === 'methods') {
      run.observing(
        observeMethods(value, (member, body, args) => this.call(run, value, { link, member, args, body }), part.keys),
      );
    } else {
      recordedStreams.add(value);
      run.observing(observeStream(value, fromFirstRead(scope, value, link)));
      this.observeOtherUses(run, value, link);
    }
  }

  private observeGetter(run: ActiveRun, holder: object, key: string, link: Link): void {
    const { get: original, set } = memberOf(holder, key) ?? {};
    const read = (): unknown => original?.call(holder);
    const get = (): unknown => {
      const scope = agentScope({ run });
      return scope ? this.getter(scope, link, key, read) : read();
    };
    standIns.set(get, UNREAD_GETTER);
    run.observing(cover(holder, key, { get, set }));
  }
}

function replaying({ name }: Link, member: string): Scope {
  const scope = activeScope();
  if (scope?.run.world.sealed) return scope;
  return unavailable(`${name}.${member}`, 'Only the code of the agent can use it.')();
}

function beginReading(scope: Scope, { name, id }: Link): OpenStep {
  return scope.run.begin(scope, 'effect', { name, of: id });
}

function readRecorded(scope: Scope, link: Link): Puller {
  const step = beginReading(scope, link);
  const { answer } = step;
  if ('step' in answer) return replayPieces(step, answer.observation(), { sync: true });
  const error = answer.kind === 'missing' ? answer.error : new Error(`${link.name} cannot be read live.`);
  step.finish(() => ({ observation: { error: scope.run.store(error, 'outside', link.name) }, sync: true }));
  throw error;
}

/** A stream in a field that the agent never reads is no step. */
function fromFirstRead(origin: Scope, stream: object, link: Link): Watcher {
  const { run } = origin;
  const inner = { ...origin, inner: true };
  let watcher: Watcher | undefined;
  const started = (): Watcher | undefined => {
    const scope = watcher ? undefined : agentScope(origin);
    const kind = streamKindOf(stream);
    if (scope && kind) watcher = run.guard(() => watchStep(beginReading(scope, link), { kind, sync: true }));
    return watcher;
  };
  const caller = (): ReturnType<Watcher['caller']> => {
    if (agentScope(origin)) return 'reader';
    const scope = activeScope();
    if (scope?.run !== run || (origin.step ? isWithin(origin) : !scope.step)) return 'source';
    return watcher?.caller() ?? 'other';
  };
  return {
    next: (read) => started()?.next(read) ?? read(),
    cancel: (stop, atOnce) => watcher?.cancel(stop, atOnce) ?? stop(),
    asked: () => started()?.asked(),
    saw: (event) => watcher?.saw(event),
    missed: () => run.cannotStore(`The stream ${link.name} was read past its methods, so a replay lacks it.`),
    caller,
    source: (work) => (watcher ? watcher.source(work) : within(inner, work)),
    listeners: (work, early) => (watcher ? watcher.listeners(work, early) : work()),
  };
}
