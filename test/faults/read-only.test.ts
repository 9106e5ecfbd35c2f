import { execFileSync, spawnSync } from 'node:child_process';
import { describe, expect, onTestFinished, test } from 'vitest';
import { recordItems, SHOP } from '../review/support.js';
import { project } from '../support/project.js';

const MAIN = `import { shop } from './shop.mjs'; console.log(await shop('tea'), await shop('milk'));`;
const MOUNT = 'mount --bind "$PWD" "$PWD" && mount -o remount,bind,ro "$PWD" && cd "$PWD" && exec "$@"';

const DISKS = [
  // Permissions bind root only once it has given up the right to override them.
  { code: 'EACCES', prefix: process.getuid?.() === 0 ? ['setpriv', '--bounding-set=-dac_override'] : ['env'] },
  // The mount is the child's alone, and ends with it.
  { code: 'EROFS', prefix: ['unshare', '--map-root-user', '--mount', 'sh', '-c', MOUNT, 'sh'] },
];

describe.for(DISKS)('on a disk that answers $code', ({ code, prefix: [command, ...prefix] }) => {
  const available = spawnSync(command, [...prefix, 'true']).status === 0;

  test.runIf(available)('the agent goes on, runs replay, and commands that write say why they cannot', async () => {
    const folder = project({ 'shop.mjs': SHOP, 'main.js': MAIN });
    await recordItems(folder, ['jam']);
    const [{ path }] = await folder.runs();
    const before = folder.read(path);
    folder.edit('shop.mjs', 'It costs', 'That is');
    if (code === 'EACCES') {
      execFileSync('chmod', ['-R', 'a-w', folder.path]);
      onTestFinished(() => void execFileSync('chmod', ['-R', 'u+w', folder.path]));
    }
    const node = (...args) => folder.run(command, [...prefix, process.execPath, ...args]);

    const { status, stdout, stderr } = await node('main.js');
    expect([status, stdout]).toEqual([0, 'That is 3. That is 4.\n']);
    expect(stderr.trim().split('\n')).toEqual([expect.stringMatching(`${code}.*The agent goes on`)]);

    expect(await node(folder.cli, 'replay', 'latest')).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('drift'),
    });
    for (const words of ['replay latest --update', 'pull latest --name jam', 'prune --older-than 0s']) {
      const refused = await node(folder.cli, ...words.split(' '));
      expect([refused.status, refused.stdout + refused.stderr], words).toEqual([2, expect.stringContaining(code)]);
      expect(refused.stderr).not.toContain('not expected');
    }
    expect([folder.read(path), (await folder.runs()).length]).toEqual([before, 1]);
  });
});
