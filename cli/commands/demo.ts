import { mkdirSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type ScriptedAnswer, startProvider } from '../../fixtures/provider/server.js';
import { AgenttelError } from '../../src/platform/errors.js';
import { ownRequire } from '../../src/platform/own-file.js';
import { runCommand } from '../../src/review/batch/run-command.js';
import { ownCommand } from '../child.js';
import { paint, print } from '../output.js';

const QUESTION = 'Where is order 42?';
const ANSWERS: ScriptedAnswer[] = [
  { toolCalls: [{ name: 'lookup_order', arguments: { id: '42' } }], usage: { input: 74, output: 15 } },
  { text: 'Your touring saddle has shipped and arrives on Thursday.', usage: { input: 118, output: 12 } },
];

export async function demo(): Promise<number> {
  const folder = createProject();
  const agentFile = join(folder, 'agent.ts');
  // The demo is the same whatever keys and settings this shell has.
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(AGENTTEL|OPENAI)_/.test(name)));
  const run = async (command: string[], expected: number, extra: NodeJS.ProcessEnv = {}): Promise<void> => {
    const status = await runCommand(command, { cwd: folder, stdio: 'inherit', env: { ...env, ...extra } });
    if (status !== expected)
      throw new AgenttelError(
        'CANNOT_REPLAY',
        `A step of the demo exited with ${status}, not ${expected}. Its files are in ${folder}.`,
      );
  };
  const agenttel = (expected: number, ...args: string[]): Promise<void> => {
    print(paint('dim', `$ agenttel ${args.join(' ')}`));
    return run(ownCommand(...args), expected);
  };

  step('1. Record: a support agent on the OpenAI SDK talks to a scripted provider on loopback.');
  const provider = await startProvider(ANSWERS);
  env.OPENAI_BASE_URL = `${provider.url}/v1`;
  const ask = `const { support } = await import('./agent.ts'); console.log(await support('${QUESTION}'));`;
  const node = [
    process.execPath,
    '--import',
    pathToFileURL(ownRequire.resolve('tsx')).href,
    '--input-type=module',
    '--eval',
    ask,
  ];
  await run(node, 0, { OPENAI_API_KEY: 'demo' }).finally(() => provider.close());
  print('');
  await agenttel(0, 'show', 'latest');

  step('2. Replay: the provider is stopped, there is no API key, and the tool does not run.');
  await agenttel(0, 'replay', 'latest');

  step('3. Change one word of the system prompt, and replay again.');
  writeFileSync(agentFile, readFileSync(agentFile, 'utf8').replace('answer briefly', 'answer cheerfully'));
  await agenttel(1, 'replay', 'latest');

  step('Try next:');
  const here = `npx agenttel -C ${/^[\w/.:\\-]+$/.test(folder) ? folder : `"${folder}"`}`;
  print(
    `  ${here} show latest --spans`,
    `  ${here} replay latest --watch     ${paint('dim', '# and edit agent.ts in that folder')}`,
    `  ${here} replay latest --update    ${paint('dim', '# accept the new prompt')}`,
    `  npx agenttel init    ${paint('dim', '# in your own project')}`,
  );
  return 0;
}

function step(title: string): void {
  print('', paint('bold', title), '');
}

/** A small project in a temporary folder, linked to this copy of agenttel and of the OpenAI SDK. */
function createProject(): string {
  const folder = mkdtempSync(join(tmpdir(), 'agenttel-demo-'));
  const packages = {
    agenttel: dirname(ownRequire.resolve('agenttel/package.json')),
    openai: dirname(ownRequire.resolve('openai')),
  };
  mkdirSync(join(folder, 'node_modules'));
  for (const [name, path] of Object.entries(packages))
    symlinkSync(path, join(folder, 'node_modules', name), 'junction');
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }\n');
  writeFileSync(join(folder, 'agent.ts'), readFileSync(join(packages.agenttel, 'fixtures/support/agent.ts')));
  return folder;
}
