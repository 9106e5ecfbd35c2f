import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { configureDriver, declareDriver } from '../../src/review/git/driver.js';
import { openRepository, type Repository } from '../../src/review/git/git.js';
import { workflow, workflowName } from '../../src/review/git/workflow.js';
import { cannotWrite } from '../../src/store/replace-file.js';
import { MAIN } from '../child.js';
import { print } from '../output.js';

const CONFIG = `# yaml-language-server: $schema=./node_modules/agenttel/dist/agenttel.schema.json
# Every key is optional. node_modules/agenttel/docs/configuration.md describes them all.

# Where new runs are written. Runs in trajectories/ are the ones to commit.
store: trajectories

# The modules that define agents, where \`agenttel replay\` cannot tell from the run.
# agents: ['src/agents/*.ts']

# A replay also fails if it could not check something, such as a tool that nobody wrapped.
replay:
  strict: true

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

export async function init({ diffDriver }: { diffDriver?: boolean }): Promise<number> {
  if (diffDriver) {
    installDriver(openRepository());
    return 0;
  }
  const repository = repositoryIfAny();
  const prefix = repository?.prefix ?? '';
  // GitHub reads workflows only at the root of the repository.
  const workflowFile = `${prefix.replace(/[^/]+/g, '..')}.github/workflows/${workflowName(prefix)}.yml`;
  const files = {
    [existsSync('agenttel.yaml') ? 'agenttel.yaml' : 'agenttel.yml']: CONFIG,
    [`${existsSync('tests') ? 'tests' : 'test'}/agenttel.test.${existsSync('tsconfig.json') ? 'ts' : 'mjs'}`]: TEST,
    [workflowFile]: workflow(prefix),
  };
  for (const [path, text] of Object.entries(files)) print(`${create(path, text) ? 'created' : 'kept   '} ${path}`);
  if (repository) installDriver(repository);
  else print('skipped the git diff driver: run `agenttel init --diff-driver` once this is a git repository');
  print(
    '',
    "Next: wrap your agent in agent('name', fn) and its tools in tool('name', fn), and run it once.",
    'Then `npx agenttel replay latest` replays it, and `npx vitest run` (with vitest installed) tests every run.',
    'Commit trajectories/ with these files: the test and the workflow fail until it holds a run.',
  );
  return 0;
}

function repositoryIfAny(): Repository | undefined {
  try {
    return openRepository();
  } catch {
    return undefined;
  }
}

function installDriver(repository: Repository): void {
  print(`${declareDriver() ? 'updated' : 'kept   '} .gitattributes`);
  configureDriver(repository, MAIN);
  print("set     diff.agenttel in this clone's git config, so that `git diff` shows what a run does");
}

function create(path: string, text: string): boolean {
  if (existsSync(path)) return false;
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, { flag: 'wx' });
    return true;
  } catch (cause) {
    throw cannotWrite(path, cause, 'STORE_FAILED');
  }
}
