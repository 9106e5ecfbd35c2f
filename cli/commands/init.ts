import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { AgenttelError, messageOf } from '../../src/errors.js';
import { print } from '../output.js';

const CONFIG = `# yaml-language-server: $schema=./node_modules/agenttel/dist/agenttel.schema.json
# Every key is optional. node_modules/agenttel/docs/configuration.md describes them all.

# Where new runs are written. Runs in trajectories/ are the ones to commit.
store: trajectories

# The modules that define agents, where \`agenttel replay\` cannot tell from the run.
# agents: ['src/agents/*.ts']

# diff:
#   ignore: [metadata.request_id]
#   severity: { parameter: notice }

# redact:
#   paths: [customer.name]
#   allow: [support@example.com]
`;

const TEST = `import { testRuns } from 'agenttel/vitest';

// One test for each committed run, which fails on drift.
testRuns('trajectories');
`;

const WORKFLOW = `name: agenttel
on: pull_request
permissions:
  contents: read
jobs:
  replay:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${process.versions.node.split('.')[0]}
      - run: npm ci
      - run: npx agenttel replay --all
`;

export async function init(): Promise<number> {
  const files = {
    [existsSync('agenttel.yaml') ? 'agenttel.yaml' : 'agenttel.yml']: CONFIG,
    [`${existsSync('tests') ? 'tests' : 'test'}/agenttel.test.${existsSync('tsconfig.json') ? 'ts' : 'mjs'}`]: TEST,
    '.github/workflows/agenttel.yml': WORKFLOW,
  };
  for (const [path, text] of Object.entries(files)) print(`${create(path, text) ? 'created' : 'kept   '} ${path}`);
  print(
    '',
    "Next: wrap your agent in agent('name', fn) and its tools in tool('name', fn), and run it once.",
    'Then `npx agenttel replay latest` replays it, and `npx vitest run` (with vitest installed) tests every run.',
  );
  return 0;
}

function create(path: string, text: string): boolean {
  if (existsSync(path)) return false;
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, { flag: 'wx' });
    return true;
  } catch (cause) {
    throw new AgenttelError(
      'STORE_FAILED',
      `Cannot write ${path}: ${messageOf(cause)}. Check the folder's permissions.`,
      { cause },
    );
  }
}
