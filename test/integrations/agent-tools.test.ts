import { StringOutputParser } from '@langchain/core/output_parsers';
import { ChatPromptTemplate } from '@langchain/core/prompts';
import { RunnableLambda } from '@langchain/core/runnables';
import { tool as langchainTool } from '@langchain/core/tools';
import { createReactAgent } from '@langchain/langgraph/prebuilt';
import { ChatOpenAI } from '@langchain/openai';
import { Agent, OpenAIProvider, Runner, RunState, tool as sdkTool, setTracingDisabled } from '@openai/agents';
import { record, replay, tool, wrapTools } from 'agenttel';
import OpenAI from 'openai';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import {
  ANSWER,
  asOldRun,
  DELEGATED,
  delegation,
  expectRecorded,
  frameworkApp,
  listed,
  outline,
  QUESTION,
  WEATHER,
} from '../support/framework-app.js';
import { calling, expectFaithful, toolLoop } from '../support/runs.js';

setTracingDisabled(true);
const schema = z.object({ city: z.string() });

describe('the OpenAI Agents SDK', () => {
  const turns = delegation({ input: 'Oslo?' });
  const weather = (execute, more = {}) =>
    sdkTool({ name: 'weather', description: 'd', parameters: schema, execute, ...more });
  const expertOf = (instructions, tools) =>
    new Agent({ name: 'Expert', model: 'gpt-4o', instructions, tools }).asTool({
      toolName: 'expert',
      toolDescription: 'd',
    });
  const bossOf = (tools) => new Agent({ name: 'Boss', model: 'gpt-4o', tools });
  const run = (boss, input) => new Runner({ modelProvider: new OpenAIProvider() }).run(boss, input);
  const app = (toolsOf) => (parts) => {
    const boss = bossOf(toolsOf(parts));
    return async (question) => (await run(boss, question)).finalOutput;
  };
  const wrapped = app(({ wrap, forecast, prompt }) => wrap([expertOf(prompt, wrap([weather(forecast)]))]));

  test('asTool() is a sub-agent', () => expectRecorded(wrapped, { turns, steps: DELEGATED }));

  test('a sub-agent waits for approval, and is resumed from a stored state', () =>
    expectRecorded(
      ({ wrap, forecast, prompt }) =>
        async (question) => {
          const boss = bossOf(wrap(wrap([expertOf(prompt, wrap([weather(forecast, { needsApproval: true })]))])));
          const state = await RunState.fromString(boss, String((await run(boss, question)).state));
          for (const interruption of state.getInterruptions()) state.approve(interruption);
          return (await run(boss, state)).finalOutput;
        },
      { turns, steps: 'model agent:expert model agent:expert tool:weather model model' },
    ));

  test('a run may end while its sub-agent waits for approval', () =>
    expectRecorded(
      ({ wrap, forecast, prompt }) =>
        async (question) => {
          const boss = bossOf(wrap([expertOf(prompt, wrap([weather(forecast, { needsApproval: true })]))]));
          return (await run(boss, question)).interruptions.length;
        },
      { turns, steps: 'model agent:expert model', bodies: 0, unanswered: 'weather' },
    ));

  test('a sub-agent that called an unwrapped tool is not run again, and the replay says so', async () => {
    const { subject, ran } = await frameworkApp(
      app(({ wrap, forecast }) => wrap([expertOf('Help.', [weather(forecast)])])),
      turns,
    );
    const replayed = await replay(await record(await subject(), QUESTION), await subject());
    expect([replayed.diff.changes, ran]).toEqual([[], ['Oslo']]);
    expect(listed(replayed).join()).toMatch(/expert was not run again.*weather.*wrapTools/);
  });

  test('two such sub-agents at once, in a streamed run, replay the same', async () => {
    const both = { toolCalls: ['Oslo?', 'Rome?'].map((input) => ({ name: 'expert', arguments: { input } })) };
    const build =
      ({ wrap, forecast }) =>
      async (question) => {
        const boss = bossOf(wrap([expertOf('Help.', [weather(forecast)]).on('*', () => {})]));
        const result = await new Runner({ modelProvider: new OpenAIProvider() }).run(boss, question, { stream: true });
        await result.completed;
        return result.finalOutput;
      };
    const script = ({ body: { input, tools } }) => {
      if (input.length > 1) return ANSWER;
      return tools[0].name === 'expert' ? both : WEATHER[0];
    };
    const { subject, ran } = await frameworkApp(build, script);
    const { diff } = await replay(await record(await subject(), QUESTION), await subject());
    expect([diff.changes, ran]).toEqual([[], ['Oslo', 'Oslo']]);
  });

  test('a copy of an agent’s tool with a body of its own is a plain tool', () =>
    expectRecorded(
      app(({ wrap, forecast, prompt }) =>
        wrap([{ ...expertOf('Help.', []), description: prompt, invoke: () => forecast({ city: 'Oslo' }) }]),
      ),
      { turns: [turns[0], ANSWER], steps: 'model tool:expert model' },
    ));

  test('a run of release 0.1, which has the call as a tool step, replays as it did', async () => {
    const asPlainTool = (tools) => wrapTools(tools.map(({ on, ...rest }) => rest));
    const { subject, ran } = await frameworkApp(wrapped, turns);
    const old = asOldRun(await record(await subject({ wrap: asPlainTool }), QUESTION));
    expect(outline(old)).toBe('model tool:expert model');
    await expectFaithful(old, await subject());
    expect(ran).toEqual(['Oslo']);
  });
});

describe('LangChain’s asTool()', () => {
  const llm = () => new ChatOpenAI({ model: 'gpt-4o' });
  const app = (toolOf) => (parts) => {
    const boss = createReactAgent({ llm: llm(), tools: parts.wrap([toolOf(parts)]), prompt: parts.bossPrompt });
    return async (content) => (await boss.invoke({ messages: [{ role: 'user', content }] })).messages.at(-1).content;
  };

  test('of a prompt and a model is a sub-agent', () =>
    expectRecorded(
      app(({ prompt }) =>
        ChatPromptTemplate.fromTemplate(`${prompt} {city}`)
          .pipe(llm())
          .pipe(new StringOutputParser())
          .asTool({ name: 'expert', schema }),
      ),
      {
        turns: [calling('expert', { city: 'Oslo' }, 'call_0'), ANSWER, ANSWER],
        steps: 'model agent:expert model model',
        bodies: 0,
      },
    ));

  test('of a graph is a sub-agent', async () => {
    const graphTool = ({ wrap, forecast, prompt }) =>
      createReactAgent({
        llm: llm(),
        prompt,
        tools: wrap([langchainTool(forecast, { name: 'weather', schema })]),
      }).asTool({
        name: 'expert',
        schema: z.object({ messages: z.array(z.string()) }),
      });
    const { subject, ran } = await frameworkApp(app(graphTool), delegation({ messages: ['Oslo?'] }));
    const run = await record(await subject(), QUESTION);
    expect(outline(run)).toBe(DELEGATED);
    expect((await replay(run, await subject())).diff.changes).toEqual([]);
    expect([(await replay(run, await subject({ prompt: 'Other.' }))).diff.verdict, ran]).toEqual(['drift', ['Oslo']]);
  });

  test('of a function is a plain tool', () =>
    expectRecorded(
      (parts) =>
        app(({ forecast }) => RunnableLambda.from(forecast).asTool({ name: 'weather', schema }))({
          ...parts,
          bossPrompt: parts.prompt,
        }),
      { turns: WEATHER },
    ));
});

describe('tool() with agent: true', () => {
  const turns = delegation({ city: 'Oslo' });
  const app = ({ wrap, forecast, prompt, agent = true }) => {
    const openai = new OpenAI();
    const expert = tool(
      'expert',
      ({ city }) => toolLoop(openai, wrap({ weather: forecast }), city, { system: prompt }),
      { agent },
    );
    return (question) => toolLoop(openai, agent ? wrap({ expert }) : { expert }, question);
  };

  test('is a sub-agent, also when wrapTools is given it', () => expectRecorded(app, { turns, steps: DELEGATED }));

  test('replays a run from before the option as a tool', async () => {
    const { subject, ran } = await frameworkApp(app, turns);
    const run = await record(await subject({ agent: false }), QUESTION);
    await expectFaithful(run, await subject());
    expect([outline(run), ran]).toEqual(['model tool:expert model', ['Oslo']]);
  });

  test('does not run for a call that the run does not have', async () => {
    const { subject, ran } = await frameworkApp(() => () => 'done');
    const unknown = tool('expert', async () => ran.push('expert'), { agent: true });
    const { diff } = await replay(await record(await subject(), QUESTION), () => unknown().catch(() => 'done'));
    expect([diff.verdict, ran]).toEqual(['drift', []]);
  });
});

test('wrapTools rejects a name in agents that no tool has', () => {
  expect(() => wrapTools({ expert() {} }, { agents: ['exprt'] })).toThrow(/no tool named exprt/);
  expect(() => wrapTools({ expert() {} }, { agents: 'expert' })).toThrow(/list of names/);
});
