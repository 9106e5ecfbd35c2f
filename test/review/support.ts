import { execFileSync } from 'node:child_process';
import { expect } from 'vitest';
import { project } from '../support/project.js';

/** An agent with no model, which starts quickly. `HOOK` marks where a test may add code. */
export const SHOP = `import { agent, tool } from 'agenttel';
const price = tool('price', async (item) => item.length);
export const shop = agent('shop', async (item) => {
  // HOOK
  return \`It costs \${await price(item)}.\`;
});
`;

export async function recordItems(folder, items, env = {}) {
  const main = `const { shop } = await import('./shop.mjs'); for (const item of ${JSON.stringify(items)}) await shop(item);`;
  expect(await folder.node(['--input-type=module', '-e', main], env)).toMatchObject({ status: 0, stderr: '' });
}

/** A project with one run for each item, oldest first. */
export async function shopWith(items, files = {}) {
  const folder = project({ 'shop.mjs': SHOP, '.gitignore': 'node_modules\n', ...files });
  await recordItems(folder, items);
  return { folder, runs: (await folder.runs()).reverse() };
}

/** Makes the folder a repository with one commit on `main`. */
export function repository(folder) {
  const git = (...args) => execFileSync('git', args, { cwd: folder.path, encoding: 'utf8', stdio: 'pipe' }).trimEnd();
  const commit = (message = 'Change') => {
    git('add', '-A');
    git('commit', '-q', '--allow-empty', '-m', message);
    return git('rev-parse', 'HEAD');
  };
  git('init', '-q', '-b', 'main');
  const config = { 'user.name': 'Test', 'user.email': 'test@example.com', 'commit.gpgsign': 'false' };
  for (const [key, value] of Object.entries({ ...config, 'core.hooksPath': '.git/hooks' })) git('config', key, value);
  return { git, commit, first: commit('Start') };
}
