import type { Config } from '../../../config/schema.js';
import type { Action, Step } from '../../../format/trajectory/run.js';
import { requestOf } from '../../../format/wire/body.js';
import { costOf } from '../../../telemetry/prices.js';

const OUTPUT_LIMIT = /"(?:max_tokens|max_completion_tokens|max_output_tokens|maxOutputTokens|maxTokens)":(\d+)/;
const CHARACTERS_PER_TOKEN = 4;

/** What a call may cost: its input by size, and its output by what it `said`, or else at the request's limit. */
function estimateOf(
  { model = null, url = '', api = '', body }: Action,
  prices: Config['prices'],
  said?: string,
): number | null {
  const text = JSON.stringify(requestOf({ body }));
  const usage = {
    input_tokens: Math.ceil(text.length / CHARACTERS_PER_TOKEN),
    output_tokens:
      said === undefined ? Number(OUTPUT_LIMIT.exec(text)?.[1] ?? 0) : Math.ceil(said.length / CHARACTERS_PER_TOKEN),
    cache_read_tokens: null,
    cache_write_tokens: null,
    reasoning_tokens: null,
  };
  return costOf({ model, usage, url, api, at: new Date() }, prices) ?? null;
}

/** What a live call cost, or its estimate where the answer did not say. A refused request is free. */
export function chargeFor({ role, answer, action, observation }: Step, prices: Config['prices']): number {
  if (role !== 'model' || answer !== 'live' || (observation.status ?? 0) >= 400) return 0;
  const said = (observation.text ?? '') + JSON.stringify(observation.tool_calls ?? []);
  return observation.cost_usd ?? estimateOf(action, prices, said) ?? 0;
}

/** Bounds the spend on live model calls. One in flight counts at its estimate. */
export class Budget {
  private spent = 0;
  private readonly inFlight = new Map<Action, number>();

  constructor(
    private readonly limit: number,
    private readonly prices: Config['prices'],
  ) {}

  /** Sets money aside for the call, or says why it must not be made. */
  reserve(action: Action): string | undefined {
    const estimate = estimateOf(action, this.prices);
    if (estimate === null)
      return `No price is known for ${action.name}, so --max-cost cannot bound it. Add one under \`prices\` in agenttel.yml.`;
    const committed = [...this.inFlight.values()].reduce((sum, amount) => sum + amount, this.spent);
    if (committed + estimate > this.limit)
      return `The next call of ${action.name} may cost $${estimate.toFixed(4)}, and --max-cost leaves $${Math.max(0, this.limit - committed).toFixed(4)}.`;
    this.inFlight.set(action, estimate);
    return undefined;
  }

  settle(step: Step): void {
    if (this.inFlight.delete(step.action)) this.spent += chargeFor(step, this.prices);
  }
}
