import { createOpenAI } from '@ai-sdk/openai';
import { Agent, createTool, createToolkit } from '@voltagent/core';
import { createPinoLogger } from '@voltagent/logger';
import { record, replay } from 'agenttel';
import { expect, test } from 'vitest';
import { z } from 'zod';
import {
  DELEGATED,
  delegation,
  expectRecorded,
  failing,
  frameworkApp,
  listed,
  QUESTION,
  toolSteps,
} from '../support/framework-app.js';

const logger = createPinoLogger({ level: 'silent' });
const weather = (execute, more = {}) =>
  createTool({ name: 'weather', description: 'd', parameters: z.object({ city: z.string() }), execute, ...more });
const agentWith = (tools, instructions) =>
  new Agent({ name: 'agent', instructions, model: createOpenAI().chat('gpt-4o'), tools, memory: false, logger });

test.each([
  ['a tool', (forecast) => [weather(forecast)]],
  ['a tool in a toolkit', (forecast) => [createToolkit({ name: 'station', tools: [weather(forecast)] })]],
])('%s is a step', async (_, toolsOf) => {
  const run = await expectRecorded(({ wrap, forecast, prompt }) => {
    const agent = agentWith(wrap(toolsOf(forecast)), prompt);
    return async (question) => (await agent.generateText(question)).text;
  });
  expect(toolSteps(run)[0].action.args).toEqual([{ city: 'Oslo' }]);
});

test('a tool’s error reaches the hooks in a replay', async () => {
  const run = await expectRecorded(({ wrap, forecast, prompt }) => async (question) => {
    const hooks = { onToolError: ({ originalError }) => ({ output: String(originalError) }) };
    const { steps } = await agentWith(wrap([weather(failing(forecast))]), prompt).generateText(question, { hooks });
    return steps[0].toolResults[0].output;
  });
  expect(run.output).toBe('RangeError: The station is down.');
});

test('a generator still streams its preliminary results', async () => {
  const run = await expectRecorded(({ wrap, forecast, prompt }) => async (question) => {
    const tools = wrap([
      weather(async function* (input) {
        yield 'Looking.';
        yield await forecast(input);
      }),
    ]);
    const outputs = [];
    for await (const part of (await agentWith(tools, prompt).streamText(question)).fullStream)
      if (part.type === 'tool-result') outputs.push(part.output);
    return outputs;
  });
  expect(run.output).toContain('Looking.');
});

test('a tool that needs approval does not run', () =>
  expectRecorded(
    ({ wrap, forecast, prompt }) =>
      async (question) => {
        const { content } = await agentWith(wrap([weather(forecast, { needsApproval: true })]), prompt).generateText(
          question,
        );
        return content.map(({ type }) => type);
      },
    { steps: 'model', bodies: 0, unanswered: 'weather' },
  ));

const delegating =
  (wrapsInner) =>
  ({ wrap, forecast, prompt }) => {
    const inner = [weather(forecast)];
    const boss = agentWith(
      wrap([agentWith(wrapsInner ? wrap(inner) : inner, prompt).toTool({ name: 'expert' })]),
      'Delegate.',
    );
    return async (question) => (await boss.generateText(question)).text;
  };

test('toTool() is a sub-agent', () =>
  expectRecorded(delegating(true), { turns: delegation({ prompt: 'Oslo?' }), steps: DELEGATED }));

test('toTool() of an agent with an unwrapped tool is not run again', async () => {
  const { subject, ran } = await frameworkApp(delegating(false), delegation({ prompt: 'Oslo?' }));
  const replayed = await replay(await record(await subject(), QUESTION), await subject());
  expect([replayed.diff.changes, ran]).toEqual([[], ['Oslo']]);
  expect(listed(replayed).join()).toMatch(/expert was not run again.*weather/);
});
