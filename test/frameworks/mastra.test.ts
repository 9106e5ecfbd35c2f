import { createOpenAI } from '@ai-sdk/openai';
import { Agent } from '@mastra/core/agent';
import { Mastra } from '@mastra/core/mastra';
import { InMemoryStore } from '@mastra/core/storage';
import { createTool } from '@mastra/core/tools';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { ANSWER, expectRecorded, failing, toolSteps, WEATHER } from '../support/framework-app.js';
import { calling } from '../support/runs.js';

const weather = (execute, more = {}) =>
  createTool({ id: 'get-weather', description: 'd', inputSchema: z.object({ city: z.string() }), execute, ...more });
const agentWith = (instructions, more) =>
  new Agent({ id: 'agent', name: 'Agent', instructions, model: createOpenAI().chat('gpt-4o'), ...more });
const registered = (agent) =>
  new Mastra({ agents: { agent }, storage: new InMemoryStore(), logger: false }).getAgent('agent');

test.each([
  ['a tool', (forecast) => weather(forecast)],
  ['a tool with an output schema', (forecast) => weather(forecast, { outputSchema: z.string() })],
  ['a tool that fails', (forecast) => weather(failing(forecast))],
])('%s is a step, under its key', async (_, toolOf) => {
  const run = await expectRecorded(({ wrap, forecast, prompt }) => {
    const agent = registered(agentWith(prompt, { tools: wrap({ weather: toolOf(forecast) }) }));
    return async (question) => (await agent.generate(question)).text;
  });
  expect(toolSteps(run)[0].action.args).toEqual([{ city: 'Oslo' }]);
});

test('a toolset of a streamed call is wrapped', () =>
  expectRecorded(({ wrap, forecast, prompt }) => async (question) => {
    const toolsets = wrap({ station: { weather: weather(forecast) } });
    return (await agentWith(prompt).stream(question, { toolsets })).text;
  }));

test('a tool that requires approval runs once it is approved', () =>
  expectRecorded(({ wrap, forecast, prompt }) => {
    const agent = registered(
      agentWith(prompt, { tools: wrap({ weather: weather(forecast, { requireApproval: true }) }) }),
    );
    return async (question) => {
      const { finishReason, runId } = await agent.generate(question);
      return [finishReason, (await agent.approveToolCallGenerate({ runId, toolCallId: 'call_1' })).text];
    };
  }));

test('a tool suspends the run and is resumed', async () => {
  const run = await expectRecorded(
    ({ wrap, forecast, prompt }) => {
      const careful = (input, { agent }) => (agent.resumeData ? forecast(input) : agent.suspend({ ask: input.city }));
      const schemas = { suspendSchema: z.object({ ask: z.string() }), resumeSchema: z.object({ ok: z.boolean() }) };
      const agent = registered(agentWith(prompt, { tools: wrap({ weather: weather(careful, schemas) }) }));
      return async (question) => {
        const { finishReason, runId } = await agent.generate(question);
        return [finishReason, (await agent.resumeGenerate({ ok: true }, { runId })).text];
      };
    },
    { steps: 'model tool:weather tool:weather model' },
  );
  expect(run.output).toEqual(['suspended', ANSWER.text]);
});

test('an edit to the prompt of one of an agent’s `agents` is drift', () =>
  expectRecorded(
    ({ wrap, forecast, prompt }) => {
      const expert = agentWith(prompt, { id: 'expert', description: 'd', tools: wrap({ weather: weather(forecast) }) });
      const boss = agentWith('Delegate.', { agents: { expert } });
      return async (question) => (await boss.generate(question)).text;
    },
    {
      turns: [calling('agent-expert', { prompt: 'Oslo?' }, 'call_0'), ...WEATHER, ANSWER],
      steps: 'model model tool:weather model model',
    },
  ));
