import { expect, test } from 'vitest';
import { project } from '../../support/project.js';

/** The notices of a replay, in a project of its own, since a hint may go by what the project's code says. */
async function noticesAfter(body, edit) {
  const source = `import { randomBytes } from 'node:crypto';
import { agent, tool } from 'agenttel';
import { nanoid } from 'nanoid';
const send = tool('send', async () => true);
await agent('mail', async (to, card) => send(${body}))('ann.lee@postbox.example', '4111 1111 1111 1111');`;
  const folder = project({ 'mail.mjs': source }, ['nanoid']);
  await folder.node(['mail.mjs']);
  if (edit) folder.edit('mail.mjs', ...edit);
  const [{ verdict, notices }] = JSON.parse((await folder.agenttel('replay latest --json')).stdout);
  expect(verdict).toBe('drift');
  return notices.map(({ message }) => message).join('\n');
}

test.each([
  ['{ to, id: nanoid(), copies: 1 }', ['copies: 1', 'copies: 2']],
  ["{ text: 'Hello, ' + to, id: randomBytes(8).toString('hex') }", ['Hello', 'Goodbye']],
])('an edit beside a placeholder and a random id gets no hint: %s', async (body, edit) => {
  expect(await noticesAfter(body, edit)).not.toMatch(/redaction|random bytes/);
});

test.each([
  ['to.slice(to.indexOf(String.fromCharCode(64)) + 1)', /may stem from redaction.*redact\.public-keys/],
  ['card.slice(-4)', /may stem from redaction/],
  ["to.endsWith('@postbox.example') ? 'known' : 'new'", /may stem from redaction/],
  ['[...randomBytes(8)]', /random bytes/],
])('unchanged code that drifts gets the hint that fits: %s', async (body, hint) => {
  expect(await noticesAfter(body)).toMatch(hint);
});
