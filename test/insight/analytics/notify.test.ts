import { expect, onTestFinished, test, vi } from 'vitest';
import { notify } from '../../../src/insight/analytics/alarms/notify.js';
import { evaluateAlarms } from '../../../src/insight/analytics/alarms.js';
import { serve } from '../../support/servers.js';
import { AT, call, enter } from './runs.js';

const MODEL = '<!channel> & <http://x|y>';
const bodyOf = ({ requests }, index = 0) => JSON.parse(requests[index].body);
const answering = (...statuses) => serve((_, response) => response.writeHead(statuses.shift() ?? 200).end());

/** `latency` is critical; `region-latency` and `component-latency` are warnings. */
async function send(routes, ms = 11_000) {
  enter([{ id: 'slow', steps: [call({ model: MODEL, ms })] }], { alarms: { routes } });
  return notify(await evaluateAlarms({ at: AT }));
}

test('alarms go to the routes of their severity, each in its format', async () => {
  const [pager, chat, team] = await Promise.all([answering(), answering(), answering()]);
  vi.stubEnv('CHAT_URL', `${chat.url}/services/secret`);
  onTestFinished(() => vi.unstubAllEnvs());
  const deliveries = await send([
    { severity: 'critical', format: 'alertmanager', url: pager.url.replace('//', '//me:p%40ss@') },
    { severity: 'warning', format: 'slack', 'url-env': 'CHAT_URL' },
    { alarms: ['region-latency', 'daily-cost'], format: 'alertmanager', url: `${team.url}/am/api/v2/alerts` },
  ]);
  expect(deliveries.map(({ alarms, error }) => [alarms, error])).toEqual([
    [['latency'], null],
    [['region-latency', 'component-latency'], null],
    [['region-latency'], null],
  ]);
  expect(pager.requests).toMatchObject([
    { method: 'POST', url: '/api/v2/alerts', headers: { authorization: `Basic ${btoa('me:p@ss')}` } },
  ]);
  expect(bodyOf(pager)).toEqual([
    {
      labels: { alertname: 'latency', severity: 'critical', source: 'agenttel' },
      annotations: {
        summary: 'P95 latency of model calls',
        description: '11.0 s is above 10.0 s (last 15m)',
        run_ids: 'slow',
      },
      startsAt: AT.toISOString(),
    },
  ]);
  expect(bodyOf(team)[0].labels.subject).toBe(MODEL);
  expect(bodyOf(chat).text).toContain(
    '• &lt;!channel&gt; &amp; &lt;http://x|y&gt;: 11.0 s is above 10.0 s. See run slow',
  );
  expect(JSON.stringify(deliveries)).not.toMatch(/secret|p%40ss/);
});

test('nothing is sent when nothing fires, but a route with no URL is reported', async () => {
  const server = await answering();
  const deliveries = await send(
    [
      { format: 'slack', url: server.url },
      { format: 'slack', 'url-env': 'NO_SUCH_URL' },
    ],
    10,
  );
  expect(server.requests).toEqual([]);
  expect(deliveries).toMatchObject([{ route: 2, error: 'NO_SUCH_URL is not set to an http or https URL' }]);
});

test('a busy webhook is tried again, and a failing one holds back no other', async () => {
  const servers = await Promise.all([answering(503, 429), answering(404), answering(302), answering()]);
  await servers[3].close();
  const deliveries = await send(servers.map(({ url }) => ({ format: 'slack', url: `${url}/secret` })));
  expect(servers.map(({ requests }) => requests.length)).toEqual([3, 1, 1, 0]);
  expect(deliveries.map(({ error }) => error)).toEqual([
    null,
    ...[/status 404/, /status 302/, /ECONNREFUSED/].map((text) => expect.stringMatching(text)),
  ]);
  expect(JSON.stringify(deliveries)).not.toContain('secret');
});
