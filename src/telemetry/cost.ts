import type { Attributes, Usage } from '../format/trajectory/run.js';
import { agentic, type Draft, GEN_AI, usesLatestConventions } from './names.js';
import type { TracedSpan } from './span.js';

/** The model calls under one invocation or session. */
export class Spending {
  calls = 0;
  dollars = 0;
  private readonly tokens = { input: 0, output: 0, reasoning: 0, read: 0, written: 0 };

  constructor(private readonly onChange: () => void = () => {}) {}

  add(usage: Partial<Usage> | undefined, cost: number | null | undefined): void {
    const { tokens } = this;
    this.calls++;
    this.dollars = Number((this.dollars + (cost ?? 0)).toFixed(10));
    tokens.input += usage?.input_tokens ?? 0;
    tokens.output += usage?.output_tokens ?? 0;
    tokens.reasoning += usage?.reasoning_tokens ?? 0;
    tokens.read += usage?.cache_read_tokens ?? 0;
    tokens.written += usage?.cache_write_tokens ?? 0;
    this.onChange();
  }

  /** All seven totals, or none if there was no call. */
  attributes(): Draft {
    const { input, output, reasoning, read, written } = this.tokens;
    if (this.calls === 0) return {};
    return agentic({
      'cost.total_usd': this.dollars,
      'cost.input_tokens': input,
      'cost.output_tokens': output,
      'cost.llm_calls': this.calls,
      'cost.reasoning_tokens': reasoning,
      'cost.cached_read_tokens': read,
      'cost.cached_write_tokens': written,
    });
  }
}

/** Adds a model call to every invocation and session around it. */
export function rollUp(
  from: TracedSpan | undefined,
  usage: Partial<Usage> | undefined,
  cost: number | null | undefined,
): void {
  for (let span = from; span; span = span.parent) span.spending?.add(usage, cost);
}

export function usageAttributes(usage: Partial<Usage> | undefined, cost: number | null | undefined): Draft {
  return {
    [GEN_AI.inputTokens]: usage?.input_tokens,
    [GEN_AI.outputTokens]: usage?.output_tokens,
    [GEN_AI.cacheRead]: usage?.cache_read_tokens,
    [usesLatestConventions() ? GEN_AI.cacheWrite : GEN_AI.cacheCreation]: usage?.cache_write_tokens,
    [GEN_AI.reasoning]: usage?.reasoning_tokens,
    'agenttel.genai.reasoning_tokens': usage?.reasoning_tokens,
    'agenttel.genai.cached_read_tokens': usage?.cache_read_tokens,
    'agenttel.genai.cached_write_tokens': usage?.cache_write_tokens,
    'agenttel.genai.cost_usd': cost,
  };
}

/** The token counts on someone else's span, under any of their names. */
export function usageIn(attributes: Attributes): Usage {
  const read = (...keys: string[]): number | null =>
    keys.map((key) => attributes[key]).find((value) => typeof value === 'number') ?? null;
  return {
    input_tokens: read(GEN_AI.inputTokens),
    output_tokens: read(GEN_AI.outputTokens),
    cache_read_tokens: read(GEN_AI.cacheRead, 'agenttel.genai.cached_read_tokens'),
    cache_write_tokens: read(GEN_AI.cacheWrite, GEN_AI.cacheCreation, 'agenttel.genai.cached_write_tokens'),
    reasoning_tokens: read(GEN_AI.reasoning, 'agenttel.genai.reasoning_tokens'),
  };
}
