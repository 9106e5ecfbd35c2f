import { openAICompatible } from '@genkit-ai/compat-oai';
import { wrapTools } from 'agenttel';
import { genkit, z } from 'genkit/beta';
import { expect, test } from 'vitest';
import { DELEGATED, delegation, expectRecorded, failing, toolSteps, watchWarnings } from '../support/framework-app.js';

const config = { name: 'weather', description: 'd', inputSchema: z.object({ city: z.string() }) };
const model = 'local/gpt-4o';
const start = (url) =>
  genkit({ plugins: [openAICompatible({ name: 'local', apiKey: 'dummy', baseURL: `${url}/v1` })] });
const app =
  (toolsOf) =>
  ({ wrap, forecast, prompt: system, url }) => {
    const ai = start(url);
    const tools = toolsOf(ai, wrap, forecast);
    return (prompt) => ai.generate({ model, system, prompt, tools }).then(({ text }) => text, String);
  };

test.each([
  ['a defined tool', (ai, wrap, forecast) => wrap([ai.defineTool(config, forecast)])],
  ['a dynamic tool', (ai, wrap, forecast) => wrap([ai.dynamicTool(config, forecast)])],
  ['a tool that is found by name', (ai, wrap, forecast) => wrap(ai.defineTool(config, forecast)) && ['weather']],
  ['a tool of a wrapped instance', (ai, wrap, forecast) => wrap(ai).defineTool(config, forecast) && ['weather']],
  [
    'a multipart tool',
    (ai, wrap, forecast) =>
      wrap([ai.defineTool({ ...config, multipart: true }, async (input) => ({ output: await forecast(input) }))]),
  ],
])('%s is a step', async (_, toolsOf) => {
  const run = await expectRecorded(app(toolsOf));
  expect(toolSteps(run)[0].action.args).toEqual([{ city: 'Oslo' }]);
});

test('a tool that fails ends the generation', async () => {
  const build = app((ai, wrap, forecast) => wrap([ai.defineTool(config, failing(forecast))]));
  expect((await expectRecorded(build, { steps: 'model tool:weather' })).output).toBe(
    'RangeError: The station is down.',
  );
});

test('a tool interrupts and is restarted', () =>
  expectRecorded(
    ({ wrap, forecast, prompt: system, url }) => {
      const ai = start(url);
      const careful = wrap(
        ai.defineTool(config, (input, { resumed, interrupt }) =>
          resumed ? forecast(input) : interrupt({ sure: false }),
        ),
      );
      return async (prompt) => {
        const { interrupts, messages } = await ai.generate({ model, system, prompt, tools: [careful] });
        const resume = { restart: careful.restart(interrupts[0]) };
        return [interrupts[0].metadata, (await ai.generate({ model, messages, tools: [careful], resume })).text];
      };
    },
    { steps: 'model tool:weather tool:weather model' },
  ));

test('a tool that is named as an agent is a sub-agent', () =>
  expectRecorded(
    ({ wrap, forecast, prompt: system, url }) => {
      const ai = wrap(start(url), { agents: ['expert'] });
      ai.defineTool(config, forecast);
      ai.defineTool(
        { ...config, name: 'expert' },
        async ({ city }) => (await ai.generate({ model, system, prompt: city, tools: ['weather'] })).text,
      );
      return async (prompt) => (await ai.generate({ model, prompt, tools: ['expert'] })).text;
    },
    { turns: delegation({ city: 'Oslo' }), steps: DELEGATED },
  ));

test('a prompt stays what it is, and a bare name is reported', () => {
  const warnings = watchWarnings();
  const prompt = genkit({}).definePrompt({ name: 'greeter', prompt: 'Hello' });
  expect(wrapTools([prompt, 'refund'])).toEqual([prompt, 'refund']);
  expect(warnings()).toEqual([expect.stringContaining('did not wrap refund')]);
});
