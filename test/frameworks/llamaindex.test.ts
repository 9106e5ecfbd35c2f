import { tool } from '@llamaindex/core/tools';
import { openai } from '@llamaindex/openai';
import { agent } from '@llamaindex/workflow';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { DELEGATED, delegation, expectRecorded, failing, toolSteps } from '../support/framework-app.js';

const parameters = z.object({ city: z.string() });
const weather = (execute) => tool({ name: 'weather', description: 'd', parameters, execute });
const ask = async (tools, systemPrompt, question) =>
  (await agent({ llm: openai({ model: 'gpt-4o' }), tools, systemPrompt }).run(question)).data.result;

class Weather {
  #forecast;
  #metadata = { name: 'weather', description: 'd', parameters: z.toJSONSchema(parameters) };
  constructor(forecast) {
    this.#forecast = forecast;
  }
  get metadata() {
    return this.#metadata;
  }
  call(input) {
    return this.#forecast(input);
  }
}

test.each([
  ['a function tool', (wrap, forecast) => wrap([weather(forecast)])],
  ['a tool that fails', (wrap, forecast) => wrap([weather(failing(forecast))])],
  [
    'a tool that is bound after it was wrapped',
    (wrap, forecast) => [wrap(weather((input, bound) => bound(input))).bind(forecast)],
  ],
  ['a class with private fields', (wrap, forecast) => wrap([new Weather(forecast)])],
])('%s is a step', async (_, toolsOf) => {
  const run = await expectRecorded(({ wrap, forecast, prompt }) => {
    const tools = toolsOf(wrap, forecast);
    return (question) => ask(tools, prompt, question);
  });
  expect(toolSteps(run)[0].action.args).toEqual([{ city: 'Oslo' }]);
});

test('a tool that is named as an agent is a sub-agent', () =>
  expectRecorded(
    ({ wrap, forecast, prompt }) => {
      const execute = ({ city }) => ask(wrap([weather(forecast)]), prompt, city);
      const tools = wrap([tool({ name: 'expert', description: 'd', parameters, execute })], { agents: ['expert'] });
      return (question) => ask(tools, 'Delegate.', question);
    },
    { turns: delegation({ city: 'Oslo' }), steps: DELEGATED },
  ));
