import { expect, onTestFinished, test, vi } from 'vitest';
import { freshStore, overHttp, serverWith } from './support.js';

const TOKEN = 'a-dummy-token-for-the-pager';

function withPager(token) {
  vi.stubEnv('PAGER_TOKEN', token);
  onTestFinished(() => vi.unstubAllEnvs());
  freshStore({
    'agent-roles': { fixer: ['remediate'] },
    mcp: { clients: { pager: { role: 'fixer', 'token-env': 'PAGER_TOKEN' } } },
  });
}

test('a request needs the token, and may not come from another site', async () => {
  freshStore();
  const { url, token } = await serverWith().listen({ port: 0 });
  const authorization = `Bearer ${token}`;
  const status = async (headers, body = '{"jsonrpc":"2.0","id":1,"method":"ping"}') => {
    const usual = { 'content-type': 'application/json', accept: 'application/json, text/event-stream' };
    return (await fetch(url, { method: 'POST', headers: { ...usual, ...headers }, body })).status;
  };
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/mcp$/);
  expect(await status({})).toBe(401);
  expect(await status({ authorization: `${authorization}x` })).toBe(401);
  expect(await status({ authorization, origin: 'https://site.example' })).toBe(403);
  expect(await status({ authorization }, '{')).toBe(400);
  expect(await status({ authorization })).toBe(200);
  await expect(serverWith().listen({ port: Number(new URL(url).port) })).rejects.toThrow('Choose another port');
});

test('the token decides the role, and nothing that the caller says does', async () => {
  withPager(TOKEN);
  const { url, token } = await serverWith().listen({ port: 0 });
  const observer = await overHttp(url, token, { 'x-agent-role': 'admin' });
  expect((await observer.client.listTools()).tools).toHaveLength(17);
  await expect(observer.call('list_remediation_actions')).rejects.toThrow(/role \\"observer\\" lacks/);
  await expect(observer.call('list_remediation_actions', { _agent_role: 'admin' })).rejects.toThrow('_agent_role');
  expect((await observer.client.callTool({ name: 'list_runs' })).isError).toBeUndefined();

  const pager = await overHttp(url, TOKEN);
  expect(await pager.call('list_remediation_actions')).toMatchObject({ enabled: false, actions: [] });
  await expect(pager.call('list_runs')).rejects.toThrow('READ');
});

test('a missing, short or shared token, or an unknown role, stops the server from starting', async () => {
  withPager('');
  await expect(serverWith().listen({ port: 0 })).rejects.toThrow('PAGER_TOKEN');
  vi.stubEnv('PAGER_TOKEN', TOKEN);
  await expect(serverWith().listen({ port: 0, token: 'short' })).rejects.toThrow('16 or more');
  await expect(serverWith().listen({ port: 0, token: TOKEN })).rejects.toThrow('a token of its own');
  expect(() => serverWith({ role: 'root' })).toThrow('There is no role "root"');
});
