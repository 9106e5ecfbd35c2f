import { expect, test } from 'vitest';
import { project } from '../support/project.js';

test('a config in an old code page is refused, unless only a comment is garbled', async () => {
  const list = (text) => project({ 'agenttel.yml': Buffer.from(text, 'latin1') }).agenttel('list');
  expect(await list('redact:\n  patterns: [Müller]\n')).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/line 2.*UTF-8/),
  });
  expect((await list('# Größe\nenabled: true\n')).status).toBe(0);
});
