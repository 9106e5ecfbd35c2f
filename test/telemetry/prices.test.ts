import { calcPrice, waitForUpdate } from '@pydantic/genai-prices';
import { expect, test } from 'vitest';
import { costOf } from '../../src/telemetry/prices.js';

test('remembered rates give what the catalogue gives, for every model in it', async () => {
  const at = new Date('2026-06-01T12:00:00Z');
  const models = (await waitForUpdate()).flatMap((provider) => provider.models.map(({ id }) => id));
  const usages = [
    { input_tokens: 1200, output_tokens: 80, cache_read_tokens: 0, cache_write_tokens: 0 },
    { input_tokens: 900_000, output_tokens: 7001, cache_read_tokens: 300_000, cache_write_tokens: 50_000 },
  ];
  let priced = 0;
  for (const model of models) {
    for (const [api, options] of [['openai-chat'], ['bedrock-converse', { providerId: 'aws' }]]) {
      for (const usage of usages) {
        const found = [{ providerApiUrl: 'http://127.0.0.1/' }, options]
          .map((provider) => calcPrice(usage, model, { ...provider, timestamp: at }))
          .find((result) => result && Object.keys(result.model_price).length > 0);
        const cost = costOf({ model, usage, url: 'http://127.0.0.1/', api, at });
        if (found) expect(cost, model).toBeCloseTo(found.total_price, 9);
        else expect(cost, model).toBeNull();
        priced += Number(Boolean(found));
      }
    }
  }
  expect(priced).toBeGreaterThan(500);
});
