import {
  Agent,
  InterruptResponseContent,
  McpClient,
  TextBlock,
  Tool,
  ToolResultBlock,
  tool,
} from '@strands-agents/sdk';
import { OpenAIModel } from '@strands-agents/sdk/models/openai';
import { record, replay } from 'agenttel';
import { expect, test } from 'vitest';
import { z } from 'zod';
import {
  asOldRun,
  DELEGATED,
  delegation,
  expectRecorded,
  failing,
  frameworkApp,
  listed,
  QUESTION,
  toolSteps,
} from '../support/framework-app.js';
import { transportTo, weatherServer } from './mcp-server.js';

const schema = z.object({ city: z.string() });
const weather = (callback, inputSchema = schema) => tool({ name: 'weather', description: 'd', inputSchema, callback });
const agentWith = (tools, systemPrompt, more = {}) =>
  new Agent({
    model: new OpenAIModel({ api: 'chat', modelId: 'gpt-4o' }),
    tools,
    systemPrompt,
    printer: false,
    ...more,
  });
const app =
  (toolsOf) =>
  async ({ wrap, forecast, prompt }) => {
    const tools = wrap(await toolsOf(forecast));
    return async (question) => String(await agentWith(tools, prompt).invoke(question));
  };

class Weather extends Tool {
  name = 'weather';
  description = 'd';
  #forecast;
  #spec = { name: 'weather', description: 'd', inputSchema: z.toJSONSchema(schema) };
  constructor(forecast) {
    super();
    this.#forecast = forecast;
  }
  get toolSpec() {
    return this.#spec;
  }
  async *stream({ toolUse: { input, toolUseId } }) {
    yield* [];
    return new ToolResultBlock({ toolUseId, status: 'success', content: [new TextBlock(await this.#forecast(input))] });
  }
}

test.each([
  ['a zod tool', (forecast) => [weather(forecast)]],
  ['a JSON Schema tool in a nested list', (forecast) => [[weather(forecast, z.toJSONSchema(schema))]]],
  ['a tool that fails', (forecast) => [weather(failing(forecast))]],
  ['a tool that returns blocks', (forecast) => [weather(async (input) => [new TextBlock(await forecast(input))])]],
  [
    'a generator',
    (forecast) => [
      weather(async function* (input) {
        yield 'Looking.';
        return await forecast(input);
      }),
    ],
  ],
  ['a class with private fields', (forecast) => [new Weather(forecast)]],
  ['an MCP client', async (forecast) => [new McpClient({ transport: await transportTo(weatherServer(forecast)) })]],
])('%s is a step', async (_, toolsOf) => {
  const run = await expectRecorded(app(toolsOf));
  expect(toolSteps(run)[0].action.args).toEqual([{ city: 'Oslo' }]);
});

test('a tool that the app invokes itself is a step', () =>
  expectRecorded(
    ({ wrap, forecast }) =>
      () =>
        wrap(weather(forecast)).invoke({ city: 'Oslo' }),
    { turns: [], steps: 'tool:weather' },
  ));

test('what a tool puts in appState is there in a replay', async () => {
  const run = await expectRecorded(({ wrap, forecast, prompt }) => async (question) => {
    const remember = async (input, { agent }) => {
      agent.appState.set('city', input.city);
      agent.appState.delete('stale');
      return forecast(input);
    };
    const agent = agentWith(wrap([weather(remember)]), prompt, { appState: { stale: 1, kept: 2 } });
    await agent.invoke(question);
    return agent.appState.getAll();
  });
  expect(run.output).toEqual({ kept: 2, city: 'Oslo' });
});

test('a tool asks for approval and is resumed', () =>
  expectRecorded(
    ({ wrap, forecast, prompt }) =>
      async (question) => {
        const careful = (input, context) =>
          context.interrupt({ name: 'approve', reason: input.city }) && forecast(input);
        const agent = agentWith(wrap([weather(careful)]), prompt);
        const { stopReason, interrupts } = await agent.invoke(question);
        const answers = interrupts.map(({ id }) => new InterruptResponseContent({ interruptId: id, response: true }));
        return [stopReason, interrupts[0].reason, String(await agent.invoke(answers))];
      },
    { steps: 'model tool:weather tool:weather model' },
  ));

test.each([
  ['asTool()', (expert) => expert.asTool()],
  ['an agent in the list', (expert) => expert],
])('%s is a sub-agent, whose own tools are wrapped with it', (_, asTool) =>
  expectRecorded(
    ({ wrap, forecast, prompt }) => {
      const tools = wrap([asTool(agentWith([weather(forecast)], prompt, { name: 'expert' }))]);
      return async (question) => String(await agentWith(tools, 'Delegate.').invoke(question));
    },
    { turns: delegation({ input: 'Oslo?' }), steps: DELEGATED },
  ),
);

test('a run of release 0.1, which has no step for the tool, replays as it did and says so', async () => {
  const { subject } = await frameworkApp(app((forecast) => [weather(forecast)]));
  const run = asOldRun(await record(await subject({ wrap: (tools) => tools }), QUESTION));
  const replayed = await replay(run.path, await subject());
  expect(replayed.diff.verdict).toBe('same');
  expect(listed(replayed).join()).toMatch(/Tool weather has no step.*Record the run again/);
});

test('a run of release 0.1 whose callback was in tool() runs no body under wrapTools', async () => {
  const { subject, ran } = await frameworkApp(app((forecast) => [weather(forecast)]));
  const run = asOldRun(await record(await subject(), QUESTION));
  expect([(await replay(run.path, await subject())).diff.verdict, ran]).toEqual(['same', ['Oslo']]);
});
