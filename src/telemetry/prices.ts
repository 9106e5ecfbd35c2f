import type * as Prices from '@pydantic/genai-prices';
import type { Config } from '../config/schema.js';
import type { Usage } from '../format/trajectory/run.js';
import { outside } from '../platform/context.js';
import { lazy } from '../platform/lazy.js';
import { real } from '../platform/real.js';

const catalogue = lazy<typeof Prices>('@pydantic/genai-prices');

let asked = false;

/** Loads the price list while the first model call is under way, rather than when its answer is waiting. */
export function loadPricesSoon(): void {
  if (!asked) outside(() => real.setTimeout(catalogue, 20).unref());
  asked = true;
}

export type PricedCall = { model: string | null; usage: Usage; url: string; api: string; at: Date };

type Rates = NonNullable<Config['prices']>[string];
type Tokens = Record<`${'input' | 'output' | 'cache_read' | 'cache_write'}_tokens`, number>;

/** Quick calls share their model and their second, and the catalogue is slow to search. */
let last: { key: string; rates: Rates } | undefined;

/** The cost of a call in US dollars, or `null` where its price or its token counts are unknown. */
export function costOf({ model, usage, url, api, at }: PricedCall, overrides: Config['prices'] = {}): number | null {
  if (!model || (usage.input_tokens === null && usage.output_tokens === null)) return null;
  const tokens = tokensOf(usage);
  const [longest] = Object.keys(overrides)
    .filter((name) => model.startsWith(name))
    .sort((a, b) => b.length - a.length);
  const key = `${model} ${url} ${api} ${Math.floor(at.getTime() / 1000)}`;
  const known = longest === undefined ? last?.key === key && last.rates : overrides[longest];
  if (known) return atRates(tokens, known);

  const providers = [{ providerApiUrl: url }, api.startsWith('bedrock') ? { providerId: 'aws' } : {}];
  for (const provider of providers) {
    const found = catalogue().calcPrice(tokens, model, { ...provider, timestamp: at });
    if (!found || Object.keys(found.model_price).length === 0) continue;
    const rates = flatRates(found.model_price);
    if (!rates) return rounded(found.total_price);
    last = { key, rates };
    return atRates(tokens, rates);
  }
  return null;
}

function tokensOf(usage: Usage): Tokens {
  const input = usage.input_tokens ?? 0;
  // Some hosts report more cached tokens than input tokens.
  const read = Math.min(usage.cache_read_tokens ?? 0, input);
  const written = Math.min(usage.cache_write_tokens ?? 0, input - read);
  return {
    input_tokens: input,
    output_tokens: usage.output_tokens ?? 0,
    cache_read_tokens: read,
    cache_write_tokens: written,
  };
}

/** `undefined` for a price with tiers, or with a charge for each request. */
function flatRates(price: Prices.ModelPrice): Rates | undefined {
  const isFlat = (fields: object): fields is Record<string, number> =>
    Object.values(fields).every((rate) => typeof rate === 'number') && !('requests_kcount' in fields);
  if (!isFlat(price)) return undefined;
  const { input_mtok: input = 0, output_mtok: output = 0, cache_read_mtok: read, cache_write_mtok: write } = price;
  return { input, output, 'cache-read': read, 'cache-write': write };
}

function atRates(tokens: Tokens, rates: Rates): number {
  const { input_tokens: input, output_tokens: output, cache_read_tokens: read, cache_write_tokens: written } = tokens;
  const cached = read * (rates['cache-read'] ?? rates.input) + written * (rates['cache-write'] ?? rates.input);
  return rounded(((input - read - written) * rates.input + cached + output * rates.output) / 1e6);
}

function rounded(dollars: number): number {
  return Number(dollars.toFixed(10));
}
