import {
  AgentTool,
  BaseTool,
  BaseToolset,
  EXIT_LOOP,
  FunctionTool,
  GOOGLE_SEARCH,
  InMemoryRunner,
  LlmAgent,
  LoopAgent,
  MCPToolset,
  setLogger,
} from '@google/adk';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { startMcpHttpServer } from '../../fixtures/frameworks/mcp-server.js';
import { forecast as served } from '../../fixtures/frameworks/weather.js';
import { DELEGATED, delegation, expectRecorded, failing, toolSteps } from '../support/framework-app.js';
import { calling } from '../support/runs.js';

setLogger(null);

const weather = (execute, more = {}) =>
  new FunctionTool({ name: 'weather', description: 'd', parameters: z.object({ city: z.string() }), execute, ...more });
const agentWith = (tools, instruction, name = 'agent') =>
  new LlmAgent({ name, model: 'gemini-2.5-flash', instruction, tools });

async function chatWith(agent) {
  const runner = new InMemoryRunner({ agent });
  const { id: sessionId } = await runner.sessionService.createSession({ appName: runner.appName, userId: 'user' });
  return async (part) => {
    const events = await Array.fromAsync(
      runner.runAsync({ userId: 'user', sessionId, newMessage: { role: 'user', parts: [part] } }),
    );
    return events.flatMap(({ content, errorMessage }) => content?.parts ?? [{ text: errorMessage }]);
  };
}
const ask = async (agent, text) =>
  (await (await chatWith(agent))({ text })).map((part) => part.text ?? part.functionResponse?.response ?? null);
const app =
  (toolsOf, suffix = '') =>
  ({ wrap, forecast, prompt }) => {
    const agent = agentWith(wrap(toolsOf(forecast)), prompt + suffix);
    return (question) => ask(agent, question);
  };

class Weather extends BaseTool {
  #forecast;
  constructor(forecast) {
    super({ name: 'weather', description: 'd' });
    this.#forecast = forecast;
  }
  _getDeclaration() {
    return { name: this.name, description: this.description };
  }
  runAsync({ args }) {
    return this.#forecast(args);
  }
}

class Station extends BaseToolset {
  #forecast;
  constructor(forecast) {
    super([]);
    this.#forecast = forecast;
  }
  async getTools() {
    return [weather(this.#forecast)];
  }
  async close() {}
}

test.each([
  ['a function tool', (forecast) => [weather(forecast)]],
  ['a tool beside one that the provider runs', (forecast) => [weather(forecast), GOOGLE_SEARCH]],
  ['a tool that fails', (forecast) => [weather(failing(forecast))]],
  ['a class with private fields', (forecast) => [new Weather(forecast)]],
  ['a tool of a toolset', (forecast) => [new Station(forecast)]],
])('%s is a step', async (_, toolsOf) => {
  const run = await expectRecorded(app(toolsOf));
  expect(toolSteps(run)[0].action.args).toEqual([{ city: 'Oslo' }]);
});

test('an MCP toolset replays without its server', async () => {
  const { url, close } = await startMcpHttpServer();
  onTestFinished(close);
  await expectRecorded(
    app(() => [new MCPToolset({ type: 'StreamableHTTPConnectionParams', url })]),
    { bodies: 0 },
  );
  // Once without agenttel, and once while recording.
  expect(served.calls).toBe(2);
});

test('state that a tool sets reaches the next instruction in a replay', async () => {
  const remembering =
    (forecast) =>
    (input, { state }) => {
      state.set('city', input.city);
      return forecast(input);
    };
  const run = await expectRecorded(app((forecast) => [weather(remembering(forecast))], ' Last city: {city?}.'));
  expect(JSON.stringify(run.steps.at(-1).action)).toContain('Last city: Oslo.');
});

test('a tool leaves a loop', () =>
  expectRecorded(
    ({ wrap, prompt }) =>
      (question) =>
        ask(
          new LoopAgent({ name: 'loop', maxIterations: 3, subAgents: [agentWith(wrap([EXIT_LOOP]), prompt)] }),
          question,
        ),
    { turns: [calling('exit_loop', {})], steps: 'model tool:exit_loop', bodies: 0 },
  ));

test('a tool that requires confirmation runs once it is confirmed', () =>
  expectRecorded(({ wrap, forecast, prompt }) => async (text) => {
    const say = await chatWith(agentWith(wrap([weather(forecast, { requireConfirmation: true })]), prompt));
    const { id, name } = (await say({ text }))
      .map((part) => part.functionCall)
      .find((call) => call?.name === 'adk_request_confirmation');
    return (await say({ functionResponse: { id, name, response: { confirmed: true } } })).at(-1).text;
  }));

test('an AgentTool is a sub-agent, whose own tools are wrapped with it', () =>
  expectRecorded(
    ({ wrap, forecast, prompt }) => {
      const tools = wrap([new AgentTool({ agent: agentWith([weather(forecast)], prompt, 'expert') })]);
      return (question) => ask(agentWith(tools, 'Delegate.'), question);
    },
    { turns: delegation({ request: 'Oslo?' }), steps: DELEGATED },
  ));
