import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { duringReplay, isSealedReplay } from './seal-watch.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** The checkout, or under `.ci/packed` the installed tarball. */
export const PACKAGE = dirname(realpathSync(join(ROOT, 'dist')));

const cleanEnvironment = () =>
  Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(AGENTTEL_|VITEST|NODE_OPTIONS|NODE_ENV|npm_|CI$|FORCE_COLOR)|_API_KEY$/.test(name),
    ),
  );

/** Ways to write to a folder and run commands in it. */
export function folderAt(path, cli = join(PACKAGE, 'dist/cli/main.js')) {
  const start = (command, args, env = {}) => {
    const child = spawn(command, args, { cwd: path, env: { ...cleanEnvironment(), NO_COLOR: '1', ...env } });
    const result = { child, stdout: '', stderr: '', status: undefined };
    for (const stream of ['stdout', 'stderr'])
      child[stream]
        .setEncoding('utf8')
        .on('data', (text) => Object.assign(result, { [stream]: result[stream] + text }));
    result.closed = once(child, 'close').then(([status]) => Object.assign(result, { status }));
    if (isSealedReplay(args)) duringReplay(result.closed);
    return result;
  };
  const run = (command, args, env) => start(command, args, env).closed;
  return {
    path,
    cli,
    start,
    run,
    node: (args, env) => run(process.execPath, args, env),
    agenttel: (args, env) => run(process.execPath, [cli, ...(typeof args === 'string' ? args.split(' ') : args)], env),
    read: (file) => readFileSync(join(path, file), 'utf8'),
    write(files) {
      for (const [file, content] of Object.entries(files)) {
        mkdirSync(dirname(join(path, file)), { recursive: true });
        writeFileSync(join(path, file), content);
      }
    },
    edit(file, from, to) {
      const text = this.read(file);
      if (!text.includes(from)) throw new Error(`${file} does not contain ${from}`);
      this.write({ [file]: text.replace(from, to) });
    },
    async runs() {
      return JSON.parse((await this.agenttel('list --json')).stdout);
    },
  };
}

/** A user's project in a folder with a space and an accent in its name, linked to the built package. */
export function project(files = {}, packages = []) {
  const path = realpathSync(mkdtempSync(join(tmpdir(), 'café project-')));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  mkdirSync(join(path, 'node_modules'));
  symlinkSync(PACKAGE, join(path, 'node_modules/agenttel'), 'junction');
  for (const name of ['openai', 'tsx', ...packages]) {
    mkdirSync(dirname(join(path, 'node_modules', name)), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), join(path, 'node_modules', name), 'junction');
  }
  const folder = folderAt(path);
  folder.write({ 'package.json': '{ "type": "module" }', ...files });
  return folder;
}

export const providerEnvironment = (server) => ({ OPENAI_BASE_URL: `${server.url}/v1`, OPENAI_API_KEY: 'dummy' });
