import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { configure } from 'agenttel';
import { expect, test, vi } from 'vitest';
import { decide } from '../../../src/insight/mcp/remediation/operator.js';
import { sleep } from '../../support/servers.js';
import { embedded, freshStore, START, serverWith, storeRuns } from './support.js';

const ASKED = { action_name: 'restart', reason: 'It fails.' };

async function setUp({ remediation = {}, run = vi.fn(), ...options } = {}) {
  const files = freshStore({ mcp: { remediation: { enabled: true, ...remediation } } });
  const actions = [
    { name: 'restart', description: 'Restarts.', type: 'RESTART', operations: ['shop'], run },
    { name: 'flush', description: 'Flushes.', run },
  ];
  const { call } = await embedded({ role: 'remediator', actions, ...options });
  const execute = (args = {}, request = undefined) => call('execute_remediation', { ...ASKED, ...args }, request);
  const statuses = async () => (await call('get_recent_agent_actions')).actions.map(({ status }) => status);
  return { ...files, call, execute, statuses, run };
}

test.each([
  ['while it is off', { remediation: { enabled: undefined } }, {}, 'Remediation is off'],
  ['to a role without the permission', { role: 'diagnostician' }, {}, 'needs the REMEDIATE permission'],
  ['for an action that nobody registered', {}, { action_name: 'constructor' }, 'is registered'],
  ['for a request that was never made', {}, { request_id: 'req-1' }, 'no open request'],
])('remediation is refused, and audited, %s', async (_, options, args, message) => {
  const { execute, statuses, run } = await setUp({ approve: () => true, ...options });
  await expect(execute(args)).rejects.toThrow(message);
  expect(run).not.toHaveBeenCalled();
  expect(await statuses()).toEqual(['refused']);
});

test.each([
  ['false', () => false],
  ['nothing', () => {}],
  ['text', () => 'no'],
  ['an object with no approver', () => ({ approved: false })],
  ['an object with more than an approver', () => ({ approved: false, by: 'on-call' })],
  ['an error', () => Promise.reject(new Error('down'))],
  ['no answer', () => new Promise(() => {})],
])('%s from the host denies, whatever the caller claims', async (_, approve) => {
  const { execute, run } = await setUp({ approve, remediation: { 'approval-minutes': 0.001 } });
  expect(await execute({ approved_by: 'admin' })).toMatchObject({ status: 'denied', success: false });
  expect(run).not.toHaveBeenCalled();
});

test('an approval that comes after the caller has left runs nothing', async () => {
  const leaving = new AbortController();
  const approve = ({ signal }) =>
    new Promise((resolve) => {
      signal.addEventListener('abort', () => resolve(true));
      leaving.abort();
    });
  const { execute, statuses, run } = await setUp({ approve });
  await expect(execute({}, { signal: leaving.signal })).rejects.toThrow();
  await vi.waitFor(async () => expect(await statuses()).toEqual(['denied']), 30_000);
  expect(run).not.toHaveBeenCalled();
});

test("an operator's approval is good for one run of that action, with the reason that was approved", async () => {
  const { execute, run } = await setUp();
  const { request_id } = await execute();
  expect((await execute({ request_id })).status).toBe('pending');
  decide(request_id, 'approved', 'on-call');
  await expect(execute({ request_id, action_name: 'flush' })).rejects.toThrow('no open request');
  const both = await Promise.allSettled([execute({ request_id, reason: 'Other.' }), execute({ request_id })]);
  expect(both.map(({ status }) => status)).toEqual(['fulfilled', 'rejected']);
  expect(run.mock.calls).toMatchObject([[{ action: 'restart', reason: 'It fails.', role: 'remediator' }]]);
  expect(() => decide(request_id, 'approved', 'on-call')).toThrow('is closed');
});

test('an approval can be taken back, and lapses', async () => {
  const { execute, run } = await setUp();
  const { request_id } = await execute();
  decide(request_id, 'approved', 'on-call');
  decide(request_id, 'denied', 'on-call');
  expect((await execute({ request_id })).status).toBe('denied');

  configure({ mcp: { remediation: { 'approval-minutes': 0.0001 } } });
  const late = await execute();
  await sleep(20);
  expect(() => decide(late.request_id, 'approved', 'on-call')).toThrow('lapsed');
  await expect(execute({ request_id: late.request_id })).rejects.toThrow('lapsed');
  expect(run).not.toHaveBeenCalled();
});

test('a handler that throws or hangs is no success, and does not run twice at once', async () => {
  const run = ({ action }) => (action === 'flush' ? Promise.reject(new Error('no cache')) : new Promise(() => {}));
  const { execute } = await setUp({ run, approve: () => true, remediation: { 'timeout-seconds': 0.05 } });
  expect(await execute({ action_name: 'flush' })).toMatchObject({ success: false, untrusted: { message: 'no cache' } });
  expect(await execute()).toMatchObject({ status: 'timed_out', success: false });
  await expect(execute()).rejects.toThrow('still running');
});

test('nothing runs if the audit cannot be written', async () => {
  const { execute, run, folder } = await setUp({ approve: () => true });
  configure({ mcp: { remediation: { audit: folder } } });
  await expect(execute()).rejects.toThrow('Cannot write the audit');
  expect(run).not.toHaveBeenCalled();
});

test('the audit holds no secret, and survives a torn line and an editor', async () => {
  const secret = `sk-${'a1B2'.repeat(12)}`;
  const { execute, call, audit } = await setUp({ run: () => `used ${secret}`, approve: () => ({ by: 'on-call' }) });
  expect(JSON.stringify(await execute({ reason: `key ${secret}` }))).not.toContain(secret);
  expect(readFileSync(audit, 'utf8')).not.toContain(secret);
  appendFileSync(audit, '\n{"time":"20');
  writeFileSync(audit, `\ufeff${readFileSync(audit, 'utf8').replaceAll('\n', '\r\n')}`, 'utf16le');
  await execute({ action_name: 'flush' });
  expect(await call('get_recent_agent_actions')).toMatchObject({
    damaged_lines: 1,
    actions: [
      { action: 'flush', type: 'CUSTOM', status: 'succeeded' },
      { action: 'restart', decided_by: 'on-call' },
    ],
  });
});

test.each([
  ['errors stop', { failed: true }, 5, {}, 'effective'],
  ['calls get faster', { ms: 400 }, 5, {}, 'effective'],
  ['errors go on', { failed: true }, 5, { failed: true }, 'not_effective'],
  ['calls get faster by failing', { ms: 400 }, 5, { failed: true, ms: 1 }, 'not_effective'],
  ['traffic all but stops', { failed: true }, 1, {}, 'no_data'],
])('the effect of an action after which %s', async (_, before, count, after, verdict) => {
  const { execute, call } = await setUp({ approve: () => true, remediation: { 'verify-after-seconds': 3600 } });
  const verify = () => call('verify_remediation_effect', { action_name: 'restart' });
  await expect(verify()).rejects.toThrow('never run');
  const seconds = (Date.parse((await execute()).timestamp) - START) / 1000;
  await storeRuns(6, seconds - 200, before);
  await storeRuns(count, seconds + 1, after);
  expect((await verify()).verdict).toBe('too_early');
  configure({ mcp: { remediation: { 'verify-after-seconds': 0 } } });
  expect((await verify()).verdict).toBe(verdict);
});

test('actions are listed by operation, and a faulty one is named at once', async () => {
  const { call } = await setUp();
  const names = async (operation_name) =>
    (await call('list_remediation_actions', { operation_name })).actions.map(({ name }) => name);
  expect(await names('invoke_agent shop')).toEqual(['restart', 'flush']);
  expect(await names('POST')).toEqual(['flush']);
  expect(() => serverWith({ actions: [{ name: 'a', description: '' }] })).toThrow('"actions.0.run"');
});
