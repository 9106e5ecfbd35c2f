import type { Config } from '../../../config/schema.js';
import { costOf, type PricedCall } from '../../../telemetry/prices.js';

type Cost = { cost_usd: number | null; input_cost_usd: number | null; output_cost_usd: number | null };

/**
 * A price in the settings comes first, so that adding one also prices earlier runs. Next is the cost that was
 * recorded, then today's catalogue. A run holds only the total, which is split as today's prices would split it.
 */
export function costsOf(call: PricedCall, recorded: number | null | undefined, prices: Config['prices'] = {}): Cost {
  const today = costOf(call, prices);
  const isOverridden = Object.keys(prices).some((name) => call.model?.startsWith(name));
  const total = isOverridden ? (today ?? recorded ?? null) : (recorded ?? today);
  if (total === null || today === null) return { cost_usd: total, input_cost_usd: null, output_cost_usd: null };
  const inputToday = costOf({ ...call, usage: { ...call.usage, output_tokens: 0 } }, prices) ?? 0;
  const input = today > 0 ? (total * inputToday) / today : 0;
  return { cost_usd: total, input_cost_usd: input, output_cost_usd: total - input };
}
