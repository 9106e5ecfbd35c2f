import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { bytesOf, CLIENTS } from '../support/clients.js';
import { CORPUS, corpusText } from '../support/corpus.js';
import { roundTrip, seeded } from '../support/runs.js';
import { serve } from '../support/servers.js';

const files = CORPUS
  ? corpusText('provider-traffic/index.jsonl')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line))
  : [];
const FRAMING = /^(content-length|content-encoding|transfer-encoding|connection|host)$/i;
const unframed = (headers) => Object.fromEntries(Object.entries(headers).filter(([name]) => !FRAMING.test(name)));
const sha256 = (content) => createHash('sha256').update(content).digest('hex');
const bodyOf = ({ body, body_base64 }) => (body_base64 ? Buffer.from(body_base64, 'base64') : Buffer.from(body ?? ''));

function neutral({ model, usage, finish_reason, tool_calls, text }) {
  const fields = {
    model,
    ...usage,
    finish_reason,
    tool_calls: tool_calls.length > 0 ? tool_calls.map(({ name }) => name) : null,
    text_sha256: text ? sha256(text) : null,
  };
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== null));
}

describe.runIf(CORPUS)('real provider traffic', () => {
  let total = 0;
  let exact = 0;

  test.each(files.map(({ file }, seed) => [file, seed]))(
    '%s round-trips under random chunk splits',
    async (file, seed) => {
      const { api, exchanges } = JSON.parse(corpusText(`provider-traffic/${file}`));
      const random = seeded(seed);
      const name = ['fetch', 'node:http', 'undici.request', 'node:http2'][seed % 4];
      const server = await serve(
        async (_, response) => {
          const answer = exchanges[server.requests.length - 1].response;
          const bytes = bodyOf(answer);
          response.writeHead(answer.status, unframed(answer.headers));
          for (let at = 0, size = 0; at < bytes.length; at += size) {
            size = 1 + Math.floor(random() ** 3 * Math.max(bytes.length / 5, 40));
            await new Promise((sent) => response.write(bytes.subarray(at, at + size), () => setImmediate(sent)));
          }
          response.end();
        },
        { h2: name === 'node:http2' },
      );

      let seen;
      const { run } = await roundTrip(
        async () => {
          seen = [];
          for (const { request } of exchanges) {
            const { pathname, search } = new URL(request.url);
            const { body } = await CLIENTS[name](server.url + pathname + search, {
              method: request.method,
              headers: unframed(request.headers),
              body: request.body,
            });
            seen.push(await bytesOf(body));
          }
        },
        { stop: [server] },
      );

      for (const [index, { response, expect: wanted }] of exchanges.entries()) {
        const { role, action, observation } = run.steps[index];
        const redacted = /REDACTED\d|@r(edacted)?\.test|eyJhbGciOiJub25lIn0/.test(seen[index]);
        total++;
        exact += Number(!redacted);
        expect([role, action.api, observation.status]).toEqual(['model', api, response.status]);
        if (!redacted) expect(sha256(seen[index])).toBe(sha256(bodyOf(response)));
        if (response.status >= 400) continue;
        // The data gives Vertex's numeric finish reasons as numbers, and ours are always text.
        const { incomplete_reason: _, ...fields } = {
          ...wanted,
          ...('finish_reason' in wanted && { finish_reason: String(wanted.finish_reason) }),
        };
        expect(neutral(observation)).toEqual('model' in fields ? fields : { ...fields, model: action.model });
      }
    },
  );

  test('has 241 exchanges', () => {
    console.log(`${exact} of ${total} bodies had nothing to redact, and came back byte for byte.`);
    expect(total).toBe(241);
  });
});
