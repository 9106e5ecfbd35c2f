import { record } from 'agenttel';
import { Collector } from 'agenttel/vitest';
import Ajv from 'ajv';
import { expect, test } from 'vitest';
import { CORPUS, corpusText } from '../support/corpus.js';
import { configured } from '../support/runs.js';
import { serve } from '../support/servers.js';

const SCHEMAS = {
  'input.messages': 'input-messages',
  'output.messages': 'output-messages',
  system_instructions: 'system-instructions',
  'tool.definitions': 'tool-definitions',
};

test.runIf(CORPUS)(
  'inline content of all the real provider traffic is valid against the OpenTelemetry GenAI schemas',
  async () => {
    configured({ agentic: { 'inline-content': true } });
    let answer;
    const server = await serve((_, response) =>
      response
        .writeHead(answer.status, { 'content-type': answer.headers['content-type'] ?? '' })
        .end(answer.body ?? Buffer.from(answer.body_base64, 'base64')),
    );
    using collector = new Collector();
    for (const line of corpusText('provider-traffic/index.jsonl').trim().split('\n')) {
      for (const { request, response } of JSON.parse(corpusText(`provider-traffic/${JSON.parse(line).file}`))
        .exchanges) {
        answer = response;
        await record(
          async () =>
            void (await (
              await fetch(server.url + new URL(request.url).pathname, { method: 'POST', body: request.body })
            ).arrayBuffer()),
        );
      }
    }
    for (const [attribute, file] of Object.entries(SCHEMAS)) {
      const validate = new Ajv({ strict: false, validateFormats: false }).compile(
        JSON.parse(corpusText(`vectors/otel-genai/gen-ai-${file}.json`)),
      );
      const values = collector.getSpans().flatMap(({ attributes }) => attributes[`gen_ai.${attribute}`] ?? []);
      expect(values.length).toBeGreaterThan(10);
      expect(values.filter((value) => !validate(JSON.parse(value)))).toEqual([]);
    }
  },
);
