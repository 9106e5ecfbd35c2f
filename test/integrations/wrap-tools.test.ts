import { openai } from '@ai-sdk/openai';
import { BaseToolkit, StructuredTool } from '@langchain/core/tools';
import { applyPatchTool, computerTool, hostedMcpTool, RunContext, shellTool, webSearchTool } from '@openai/agents';
import { agent, record, replay, wrapTools } from 'agenttel';
import { tool } from 'ai';
import { expect, test, vi } from 'vitest';
import { z } from 'zod';
import { expectRecorded, listed, toolSteps, watchWarnings } from '../support/framework-app.js';

const schema = z.object({ city: z.string() });
const OSLO = { city: 'Oslo' };
const called = (use, steps = 'tool:weather') =>
  expectRecorded(
    ({ wrap, forecast }) =>
      () =>
        use(wrap, forecast),
    { turns: [], steps },
  );

class Weather extends StructuredTool {
  name = 'weather';
  schema = schema;
  #forecast;
  #description = 'd';
  constructor(forecast) {
    super();
    this.#forecast = forecast;
  }
  get description() {
    return this.#description;
  }
  _call(input) {
    return this.#forecast(input);
  }
}

class Station extends BaseToolkit {
  constructor(tools) {
    super();
    this.tools = tools;
  }
}

test.each([
  [
    'a class with private fields',
    async (wrap, forecast) => {
      const one = wrap(new Weather(forecast));
      return [one.description, await one.invoke(OSLO)];
    },
  ],
  [
    'a toolkit',
    (wrap, forecast) =>
      wrap(new Station([new Weather(forecast)]))
        .getTools()[0]
        .invoke(OSLO),
  ],
  ['a Map', (wrap, forecast) => wrap(new Map([['weather', forecast]])).get('weather')(OSLO)],
  [
    'a record within a record',
    (wrap, execute) => wrap({ station: { weather: { execute } } }).station.weather.execute(OSLO),
  ],
  ['a frozen tool', (wrap, run) => wrap(Object.freeze({ name: 'weather', run })).run(OSLO)],
  ['a tool that is wrapped twice', (wrap, execute) => wrap(wrap({ weather: { execute } })).weather.execute(OSLO)],
  ['a list that is mapped', (wrap, run) => [{ name: 'weather', run }].map(wrap)[0].run(OSLO)],
  [
    'a function for runTools',
    (wrap, forecast) =>
      wrap([{ type: 'function', function: { name: 'weather', function: forecast } }])[0].function.function(OSLO),
  ],
])('%s gives one step', async (_, use) => {
  expect(toolSteps(await called(use)).map(({ action }) => action.args)).toEqual([[OSLO]]);
});

test('a record may have tools named like a framework’s methods', () =>
  called((wrap, run) => wrap({ run, execute: run }).run(OSLO), 'tool:run'));

test.each([
  ['shell', (wrap, run) => wrap(shellTool({ shell: { run } })).shell.run(OSLO), ['run', OSLO]],
  [
    'apply_patch',
    (wrap, createFile) =>
      wrap(applyPatchTool({ editor: { createFile } })).editor.createFile(OSLO, { runContext: new RunContext() }),
    ['createFile', OSLO],
  ],
  [
    'computer_use_preview',
    (wrap, type) => wrap(computerTool({ computer: { type } })).computer.type('hi', new RunContext()),
    ['type', 'hi'],
  ],
])('the OpenAI Agents SDK’s %s is a step', async (name, use, args) => {
  expect(toolSteps(await called(use, `tool:${name}`))[0].action.args).toEqual(args);
});

test('tools with no body are left as they are, in silence', () => {
  const warnings = watchWarnings();
  const tools = [
    openai.tools.webSearch({}),
    tool({ inputSchema: schema, needsApproval: () => true, onInputAvailable() {} }),
    webSearchTool(),
    hostedMcpTool({
      serverLabel: 'docs',
      serverUrl: 'http://127.0.0.1/mcp',
      requireApproval: 'always',
      onApproval: async () => ({ approve: true }),
    }),
    { type: 'web_search_20250305', name: 'web_search' },
    { googleSearch: {} },
    undefined,
  ];
  for (const [index, wrapped] of wrapTools(tools).entries()) expect(wrapped).toBe(tools[index]);
  expect(warnings()).toEqual([]);
});

class Refund {
  #amount = 5;
  perform() {
    return this.#amount;
  }
}

test.each([
  ['charge', 'perform()', [{ name: 'charge', perform() {} }]],
  ['mail', 'impl.send()', { mail: { description: 'd', impl: { send() {} } } }],
  ['math', 'add()', { math: { add() {} } }],
  ['Refund', 'perform()', new Refund()],
  ['lazy', 'computer()', [computerTool({ name: 'lazy', computer: () => ({}) })]],
  ['later', 'Await it', { later: Promise.resolve([]) }],
])('the unknown tool %s is named in a warning', (name, detail, tools) => {
  const warnings = watchWarnings();
  wrapTools(tools);
  expect(warnings()).toEqual([expect.stringContaining(`did not wrap ${name}`)]);
  expect(warnings()[0]).toContain(detail);
});

test('an unknown tool still works, and a replay that uses it lists it', async () => {
  watchWarnings();
  const { refund } = wrapTools({ refund: new Refund(), idle: { name: 'idle', perform: vi.fn() } });
  const subject = agent('subject', () => refund.perform());
  const run = await record(subject);
  expect(run.output).toBe(5);
  expect(listed(await replay(run, subject))).toEqual([expect.stringContaining('could not wrap refund')]);
});

test('a record that holds itself is walked once', () => {
  const tools = { group: {} };
  tools.group.all = tools;
  expect(wrapTools(tools).group).toBe(tools.group);
});
