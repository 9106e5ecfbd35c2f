import type * as Prices from '@pydantic/genai-prices';
import type { Config } from '../config/schema.js';
import { real } from '../intercept/real.js';
import { lazy } from '../lazy.js';
import { outside } from '../record/scope.js';
import type { Usage } from '../trajectory/run.js';

const catalogue = lazy<typeof Prices>('@pydantic/genai-prices');

let asked = false;

/** Loads the price list while the first model call is under way, rather than when its answer is waiting. */
export function loadPricesSoon(): void {
  if (!asked) outside(() => real.setTimeout(catalogue, 20).unref());
  asked = true;
}

export type PricedCall = { model: string | null; usage: Usage; url: string; api: string; at: Date };

/** The cost of a call in US dollars, or `null` where its price or its token counts are unknown. */
export function costOf({ model, usage, url, api, at }: PricedCall, overrides: Config['prices'] = {}): number | null {
  if (!model || (usage.input_tokens === null && usage.output_tokens === null)) return null;
  const input = usage.input_tokens ?? 0;
  const output = usage.output_tokens ?? 0;
  // Some hosts report more cached tokens than input tokens.
  const read = Math.min(usage.cache_read_tokens ?? 0, input);
  const written = Math.min(usage.cache_write_tokens ?? 0, input - read);

  const [longest] = Object.keys(overrides)
    .filter((name) => model.startsWith(name))
    .sort((a, b) => b.length - a.length);
  const price = longest === undefined ? undefined : overrides[longest];
  if (price) {
    const cached = read * (price['cache-read'] ?? price.input) + written * (price['cache-write'] ?? price.input);
    return rounded(((input - read - written) * price.input + cached + output * price.output) / 1e6);
  }

  const tokens = { input_tokens: input, output_tokens: output, cache_read_tokens: read, cache_write_tokens: written };
  const providers = [{ providerApiUrl: url }, api.startsWith('bedrock') ? { providerId: 'aws' } : {}];
  for (const provider of providers) {
    const found = catalogue().calcPrice(tokens, model, { ...provider, timestamp: at });
    if (found && Object.keys(found.model_price).length > 0) return rounded(found.total_price);
  }
  return null;
}

function rounded(dollars: number): number {
  return Number(dollars.toFixed(10));
}
