import { agent, currentInvocation, record, tool } from 'agenttel';
import { noteChange } from 'agenttel/otel';
import { expect, test } from 'vitest';
import { engineFor, telemetrySettings } from '../../src/telemetry/hub.js';
import { project } from '../support/project.js';
import { configured, fileOf, roundTrip } from '../support/runs.js';
import { serve } from '../support/servers.js';

test('a dotted key is redacted as the nested keys would be', async () => {
  configured({ redact: { paths: ['customer.name'] } });
  const keys = [
    'db.password',
    'stripe.api_key',
    'http.request.header.authorization',
    'http.request.header.cookie',
    'customer.name',
  ];
  const attributes = Object.fromEntries([
    ...keys.map((key, index) => [key, `LEAK${'abcde'[index]}`]),
    ['db.name', 'orders'],
  ]);
  const run = await record(
    agent('a', async () => currentInvocation().setAttributes(attributes) && JSON.stringify({ 'a.password': 'LEAKf' })),
  );
  expect([fileOf(run).match(/LEAK\w/g), fileOf(run).includes('"db.name":"orders"')]).toEqual([null, true]);
});

test('the console keeps no secret from headers, a table or a labelled value', async () => {
  const run = await record(
    agent('a', async () => {
      console.log(new Headers({ cookie: 'sid=LEAKa' }));
      console.table([{ user: 'ada', password: 'LEAKb' }]);
      console.log('password:', 'LEAKc', 'colour', 'teal');
    }),
  );
  const logged = JSON.stringify(run.logs);
  expect([fileOf(run).match(/LEAK\w/g), /ada/.test(logged), /colour teal/.test(logged)]).toEqual([null, true, true]);
});

test("a change's id is redacted", () => {
  noteChange('config', 'by ada@mail.org');
  const { changes } = engineFor(telemetrySettings());
  expect(JSON.stringify(changes)).toMatch(/by user1@/);
});

test('an address that the code puts in a URL replays without drift', async () => {
  const server = await serve((_, response) => response.end());
  const { run } = await roundTrip(
    async () => (await fetch(`${server.url}/u/${encodeURIComponent('ada@mail.org')}`)).status,
  );
  expect(run.steps[0].action.path).toBe('/u/user1%40r.test');
});

test("steps inside a tool count in a replay too, but not a sub-agent's", async () => {
  const helper = agent('helper', async () => currentInvocation().step('thought', 'Mine.'));
  const think = tool('think', async () => {
    currentInvocation().step('thought', 'Hm.');
    await helper();
  });
  const { run } = await roundTrip(async () => {
    await think();
    return currentInvocation().stepCount;
  });
  expect(run.output).toBe(2);
});

test('flush() exports before a crash, log lines need no run, and a replay exports nothing at all', async () => {
  const receiver = await serve((_, response) => response.end('{}'));
  const source = `import { agent, flush } from 'agenttel';
    import { AgentTracer } from 'agenttel/otel';
    new AgentTracer({ name: 'boot' }).invoke('Start', (boot) => boot.decision({ choice: 'warm-start', inputSummary: '', rationale: '' }));
    export const a = agent('a', async () => { throw new Error('broken'); });
    await flush();
    await a().finally(flush);`;
  const folder = project({ 'main.js': source, 'agenttel.yml': 'topology:\n  team: file-team\n' });
  const env = {
    OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url,
    OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
    AGENTTEL_TOPOLOGY_TEAM: 'env-team',
  };
  expect((await folder.node(['main.js'], env)).status).toBe(1);
  const exported = receiver.requests
    .splice(0)
    .map(({ body }) => body)
    .join();
  expect(
    ['warm-start', 'agent.run_completed', 'broken', 'env-team'].filter((text) => !exported.includes(text)),
  ).toEqual([]);
  expect([(await folder.agenttel('replay latest', env)).status, receiver.requests]).toEqual([0, []]);
});
