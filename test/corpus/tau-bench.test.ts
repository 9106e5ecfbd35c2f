import { record, replay } from 'agenttel';
import OpenAI from 'openai';
import { beforeAll, describe, expect, test } from 'vitest';
import { airlineAgent } from '../../fixtures/airline.mjs';
import { startProvider } from '../../fixtures/provider/server.js';
import { airline } from '../support/airline.js';
import { CORPUS } from '../support/corpus.js';
import { configured, expectFaithful, seeded } from '../support/runs.js';

const EDITS = 500;

describe.runIf(CORPUS)('200 real airline conversations', () => {
  let setting;
  let conversations;
  const runs = [];

  beforeAll(async () => {
    const { script, ...rest } = airline();
    const server = await startProvider(script);
    ({ conversations } = rest);
    setting = { ...rest, openai: new OpenAI({ baseURL: `${server.url}/v1`, apiKey: 'dummy' }) };
    const subject = airlineAgent(setting);
    for (const [id, messages] of conversations.entries()) runs.push(await record(subject, id, messages[1].content));
    await server.close();
  });

  test('all record, then replay with the server stopped: no drift, nothing unchecked, no tool body run', async () => {
    const calls = runs
      .flatMap((run) => run.steps)
      .filter(({ role, action }) => role === 'tool' && action.name !== 'customer');
    expect([runs.filter((run) => run.status === 'success').length, calls.length]).toEqual([200, 1164]);
    const before = setting.world.bodiesRun;
    configured({ replay: { strict: true } });
    for (const run of runs) {
      const { diff } = await expectFaithful(run, airlineAgent(setting));
      expect([diff.unchecked, diff.passed]).toEqual([[], true]);
    }
    expect(setting.world.bodiesRun).toBe(before);
  });

  /** A seeded edit, the run to replay with it, and what the first change must say. */
  function editNumber(seed) {
    const random = seeded(seed);
    const pick = (options) => options[Math.floor(random() * options.length)];
    const callsOf = (run) => run.steps.filter(({ role, action }) => role === 'tool' && action.name !== 'customer');
    const run = pick(
      runs.filter((candidate) => callsOf(candidate).some(({ action }) => Object.keys(action.args[0]).length > 0)),
    );
    const target = pick(callsOf(run).filter(({ action }) => Object.keys(action.args[0]).length > 0));
    const at = callsOf(run).indexOf(target);
    const makers = [
      () => {
        const { 0: word, index } = pick([...setting.policy.matchAll(/[a-z]{3,}/g)]);
        const prompt = (text) => `${text.slice(0, index)}zebra${text.slice(index + word.length)}`;
        return [{ prompt }, { step: 1, kind: 'system_prompt', path: 'messages[0].content' }, true];
      },
      () => {
        const index = Math.floor(random() * setting.toolNames.length);
        const [path, change] = pick([
          ['description', (schema) => Object.assign(schema, { description: `${schema.description} Use with care.` })],
          [
            'parameters.properties.summary.type',
            (schema) => Object.assign(schema.parameters.properties.summary, { type: 'number' }),
          ],
          ['parameters.required', (schema) => Object.assign(schema.parameters, { required: ['summary'] })],
          [
            'parameters.properties',
            (schema) => Object.assign(schema.parameters, { properties: { note: { type: 'string' } } }),
          ],
        ]);
        return [
          { request: ({ tools }) => change(tools[index].function) },
          { step: 1, kind: 'tool_schema', path: `tools[${index}].function.${path}` },
          true,
        ];
      },
      () => {
        const [path, value] = pick([
          ['temperature', 0.7],
          ['temperature', undefined],
          ['top_p', 0.9],
          ['max_tokens', 256],
          ['parallel_tool_calls', false],
          ['seed', seed],
        ]);
        return [
          { request: (request) => Object.assign(request, { [path]: value }) },
          { step: 1, kind: 'parameter', path },
          true,
        ];
      },
      () => {
        const key = pick(Object.keys(target.action.args[0]));
        const altered = (value) =>
          typeof value === 'string' ? `${value} too` : typeof value === 'number' ? value + 1 : [...value, 'more'];
        return [
          { at, call: (call, args) => call({ ...args, [key]: altered(args[key]) }) },
          { step: target.step, kind: 'tool_arguments', path: `args[0].${key}` },
        ];
      },
      () => [
        { at, call: () => 'skipped' },
        { step: target.step, kind: 'step_removed', name: target.action.name },
      ],
      () => {
        const name = pick(setting.toolNames);
        const call = (proceed, args) =>
          proceed({ summary: 'extra' }, name)
            .catch(() => {})
            .then(() => proceed(args));
        return [
          { at, call },
          { step: target.step, kind: 'step_added', name },
        ];
      },
    ];
    return [run, ...makers[seed % makers.length]()];
  }

  test(`${EDITS} seeded single edits are all reported, and the first change names the step and field`, async () => {
    const before = setting.world.bodiesRun;
    const results = [];
    let next = 0;
    const work = async () => {
      while (next < EDITS) {
        const seed = next++;
        const [run, edit, expected, single] = editNumber(seed);
        const { diff } = await replay(run, airlineAgent({ ...setting, edit }));
        const [first] = diff.changes;
        const named = Object.entries(expected).every(([key, value]) => first?.[key] === value);
        results.push({
          seed,
          expected,
          first,
          named,
          reported: diff.verdict === 'drift',
          once: !single || (diff.changes.length === 1 && first.consequences.length === 0),
        });
      }
    };
    await Promise.all([work(), work(), work(), work()]);
    const misnamed = results.filter(({ named }) => !named);
    console.log(`First change right in ${EDITS - misnamed.length} of ${EDITS} edits.`);
    expect(results.filter(({ reported, once }) => !reported || !once)).toEqual([]);
    expect(misnamed.length, JSON.stringify(misnamed.slice(0, 3), null, 1)).toBeLessThanOrEqual(EDITS * 0.02);
    expect(setting.world.bodiesRun).toBe(before);
  });
});
