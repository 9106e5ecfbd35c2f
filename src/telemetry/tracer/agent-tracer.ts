import type { TracerProvider } from '@opentelemetry/api';
import { AgenttelError } from '../../platform/errors.js';
import { GEN_AI } from '../names.js';
import { type SpanOptions, TracedSpan } from '../span.js';
import { type GuardrailAction, type Policy, recordGuardrail } from './guardrail.js';
import type { Identity } from './identity.js';
import { AgentInvocation } from './invocation.js';
import { type ModelCallOptions, ModelCallScope } from './model-call.js';
import { type MemoryOptions, memory } from './outside-scopes.js';
import { inSpan, openScope, Scope } from './scope.js';
import { type OrchestrationPattern, type SessionOptions, SessionScope } from './session.js';

export type TracerOptions = Identity & {
  /** The agent's name. The default is `agent`. */
  name?: string;
  /** The default is the globally registered one. */
  tracerProvider?: TracerProvider;
};

export type InvocationOptions = Identity & {
  goal?: string;
  name?: string;
  /** The default is the active span. */
  parent?: Scope;
};
type CreateAgentOptions = { name: string; provider: string; id?: string; model?: string; description?: string };

/**
 * Traces agents in AgentTel's terms. It records nothing by itself; inside a run, its spans are part of that run.
 *
 * @example await new AgentTracer({ name: 'triage' }).invoke('Find the cause', async (invocation) => { ... });
 */
export class AgentTracer {
  private readonly name: string;
  private readonly where: SpanOptions;

  constructor(private readonly options: TracerOptions = {}) {
    this.name = options.name || 'agent';
    this.where = { provider: options.tracerProvider };
  }

  invoke(goal: string | InvocationOptions): AgentInvocation;
  invoke<T>(goal: string | InvocationOptions, work: (invocation: AgentInvocation) => T): T;
  invoke<T>(given: string | InvocationOptions, work?: (invocation: AgentInvocation) => T): AgentInvocation | T {
    const options: InvocationOptions = typeof given === 'string' ? { goal: given } : given;
    const invocation = new AgentInvocation(options.name || this.name, options.goal, [options, this.options], {
      ...this.where,
      parent: options.parent?.span,
    });
    return openScope(invocation, work, invocation.outcomes);
  }

  orchestrate(pattern: OrchestrationPattern | SessionOptions): SessionScope;
  orchestrate<T>(pattern: OrchestrationPattern | SessionOptions, work: (session: SessionScope) => T): T;
  orchestrate<T>(given: OrchestrationPattern | SessionOptions, work?: (session: SessionScope) => T): SessionScope | T {
    return openScope(
      new SessionScope(typeof given === 'string' ? { pattern: given } : given, this.name, this.options, this.where),
      work,
    );
  }

  /** Traces a model call and adds its cost to the invocations around it. In a run, that happens by itself. */
  modelCall(options: ModelCallOptions): ModelCallScope;
  modelCall<T>(options: ModelCallOptions, work: (call: ModelCallScope) => T): T;
  modelCall<T>(options: ModelCallOptions, work?: (call: ModelCallScope) => T): ModelCallScope | T {
    return openScope(new ModelCallScope(options, this.where), work, { errorType: 'provider_error' });
  }

  /** Traces the creation of an agent at a provider. An `id` in the result goes on the span. */
  createAgent<T>({ name, provider, id, model, description }: CreateAgentOptions, create: (scope: Scope) => T): T {
    const attributes = {
      [GEN_AI.operation]: 'create_agent',
      [GEN_AI.provider]: provider,
      [GEN_AI.agentName]: name,
      [GEN_AI.agentId]: id,
      [GEN_AI.agentDescription]: description,
      [GEN_AI.requestModel]: model,
      'peer.service': provider,
    };
    const span = new TracedSpan(`create_agent ${name}`, { ...this.where, kind: 'client', attributes });
    const returned = (agent: unknown): unknown =>
      span.set({ [GEN_AI.agentId]: Reflect.get(Object(agent), 'id') }).setStatus('ok');
    return inSpan(span, () => create(new Scope(span)), { returned, errorType: 'provider_error' });
  }

  memory(options: MemoryOptions, items: number): void;
  memory<T>(options: MemoryOptions, access: () => T): T;
  memory<T>(options: MemoryOptions, access: number | (() => T)): T | undefined {
    return memory(options, access, this.where);
  }

  /** For a guardrail outside any invocation. */
  guardrail(name: string, action: GuardrailAction, reason: string, policy: Policy = {}): void {
    recordGuardrail(name, action, reason, policy, this.where);
  }
}

type AgentMethodOptions = Identity & { name?: string; goal?: string; tracer?: AgentTracer };

type Method = (this: unknown, ...args: unknown[]) => unknown;

type AgentDecorator = {
  <This, Fn extends (this: This, ...args: never[]) => unknown>(
    method: Fn,
    context: ClassMethodDecoratorContext<This>,
  ): Fn;
  <Descriptor extends PropertyDescriptor>(target: object, key: string | symbol, descriptor: Descriptor): Descriptor;
};

/**
 * Runs each call of a method as an invocation, whose goal is the method's name. It works as a standard decorator and
 * with `experimentalDecorators`.
 *
 * @example class Triage { @AgentMethod({ name: 'triage' }) async diagnose(id: string) { ... } }
 */
export function AgentMethod({ tracer = new AgentTracer(), ...options }: AgentMethodOptions = {}): AgentDecorator {
  const wrap = (method: unknown, key: string): Method => {
    if (typeof method !== 'function')
      throw new AgenttelError('BAD_USAGE', `@AgentMethod() is for methods, and ${key} is not one.`);
    return function (this: unknown, ...args) {
      const owner = typeof this === 'function' ? this.name : this?.constructor?.name;
      return tracer.invoke({ goal: key, ...options, name: options.name || `${owner}.${key}` }, () =>
        Reflect.apply(method, this, args),
      );
    };
  };
  const decorate = (
    target: unknown,
    context: { name?: unknown } | string | symbol,
    descriptor?: PropertyDescriptor,
  ): unknown =>
    typeof context === 'object'
      ? wrap(target, String(context.name))
      : { ...descriptor, value: wrap(descriptor?.value, String(context)) };
  return decorate as AgentDecorator; // It gives back the kind of thing that it is given.
}
