import { expect } from 'vitest';
import { isInvocation, SPAN } from '../../telemetry/names.js';
import { type EventSource, eventsOf, type SpanLike, type SpanSource, spansOf } from './collector.js';

const PREFIX = 'agenttel.agentic.';

class SpanAssertion {
  constructor(protected readonly subject: SpanLike) {}

  hasName(name: string): this {
    expect(this.subject.name, "the span's name").toBe(name);
    return this;
  }

  /** With no value, any will do. */
  hasAttribute(key: string, value: unknown = expect.anything()): this {
    expect(this.subject.attributes[key], `${key} of ${this.subject.name}`).toEqual(value);
    return this;
  }

  span(): SpanLike {
    return this.subject;
  }
}

class InvocationAssertion extends SpanAssertion {
  hasAgentName(name: string): this {
    return this.hasAttribute(`${PREFIX}agent.name`, name);
  }

  hasGoal(goal: string): this {
    return this.hasAttribute(`${PREFIX}invocation.goal`, goal);
  }

  hasAgentType(type: string): this {
    return this.hasAttribute(`${PREFIX}agent.type`, type);
  }

  hasFramework(framework: string): this {
    return this.hasAttribute(`${PREFIX}agent.framework`, framework);
  }

  hasStepCount(steps: number): this {
    return this.hasAttribute(`${PREFIX}invocation.steps`, steps);
  }

  hasHumanInterventions(count: number): this {
    return this.hasAttribute(`${PREFIX}quality.human_interventions`, count);
  }

  wasSuccessful(): this {
    return this.hasAttribute(`${PREFIX}invocation.status`, 'success').hasAttribute(
      `${PREFIX}quality.goal_achieved`,
      true,
    );
  }

  wasFailure(): this {
    return this.hasAttribute(`${PREFIX}invocation.status`, 'failure');
  }
}

class SessionAssertion extends SpanAssertion {
  hasPattern(pattern: string): this {
    return this.hasAttribute(`${PREFIX}orchestration.pattern`, pattern);
  }

  hasTotalStages(stages: number): this {
    return this.hasAttribute(`${PREFIX}orchestration.total_stages`, stages);
  }

  hasParallelBranches(branches: number): this {
    return this.hasAttribute(`${PREFIX}orchestration.parallel_branches`, branches);
  }

  hasAggregation(how: string): this {
    return this.hasAttribute(`${PREFIX}orchestration.aggregation`, how);
  }
}

function first(source: SpanSource, what: string, fits: (span: SpanLike) => boolean): SpanLike {
  const spans = spansOf(source);
  const names = [
    ...new Set(
      spans.map(({ name, attributes }) => [name, attributes[`${PREFIX}agent.name`]].filter(Boolean).join(' ')),
    ),
  ];
  return spans.find(fits) ?? expect.fail(`Expected ${what}. The spans are: ${names.join(', ') || '(none)'}.`);
}

/** The first invocation to finish, of the named agent if one is given. A nested agent finishes before its parent. */
export function assertAgentInvocation(source: SpanSource, agent?: string): InvocationAssertion {
  const fits = ({ name, attributes }: SpanLike): boolean =>
    isInvocation(name) && (agent === undefined || attributes[`${PREFIX}agent.name`] === agent);
  return new InvocationAssertion(first(source, `an invocation${agent === undefined ? '' : ` of ${agent}`}`, fits));
}

export function assertOrchestrationPattern(source: SpanSource, pattern: string): SessionAssertion {
  return new SessionAssertion(
    first(
      source,
      `a ${pattern} session`,
      ({ name, attributes }) => name === SPAN.session && attributes[`${PREFIX}orchestration.pattern`] === pattern,
    ),
  );
}

export function assertGoalAchieved(source: SpanSource): void {
  first(
    source,
    'an invocation that achieved its goal',
    ({ attributes }) => attributes[`${PREFIX}quality.goal_achieved`] === true,
  );
}

function spansNamed(name: string): (source: SpanSource) => SpanLike[] {
  return (source) => spansOf(source).filter((span) => span.name === name);
}

export const getStepSpans = spansNamed(SPAN.step);
export const getToolCallSpans = spansNamed(SPAN.tool);
export const getGuardrailSpans = spansNamed(SPAN.guardrail);

export type SpansAssertion = {
  hasSpanWithName(name: string): SpansAssertion;
  hasSize(size: number): SpansAssertion;
  span(name: string): SpanAssertion;
};
export type EventsAssertion = {
  hasEventWithName(name: string): EventsAssertion;
  hasSize(size: number): EventsAssertion;
};

function namesIn(items: readonly { name: string }[]): string[] {
  return items.map(({ name }) => name);
}

export function assertThat(source: SpanSource): SpansAssertion {
  const assertion: SpansAssertion = {
    hasSpanWithName(name) {
      expect(namesIn(spansOf(source)), 'the spans').toContain(name);
      return assertion;
    },
    hasSize(size) {
      expect(namesIn(spansOf(source)), 'the spans').toHaveLength(size);
      return assertion;
    },
    span: (name) => new SpanAssertion(first(source, `a span ${name}`, (span) => span.name === name)),
  };
  return assertion;
}

export function assertThatEvents(source: EventSource): EventsAssertion {
  const assertion: EventsAssertion = {
    hasEventWithName(name) {
      expect(namesIn(eventsOf(source)), 'the events').toContain(name);
      return assertion;
    },
    hasSize(size) {
      expect(namesIn(eventsOf(source)), 'the events').toHaveLength(size);
      return assertion;
    },
  };
  return assertion;
}
