import { relative, resolve } from 'node:path';
import { watch as watchFolder } from 'chokidar';
import { runCommand } from '../src/review/batch/run-command.js';
import { tell } from './output.js';
import { stopSignal } from './signals.js';

const SETTLE_MS = 80;
const IGNORED = /(^|[\\/])(node_modules|coverage|\.(?!env)[^\\/]+)([\\/]|$)|\.(log|tmp|swp)$|~$/;
const SOURCE = /\.([cm]?[jt]sx?|json|ya?ml|md|txt|jsonl|prompt|hbs|j2|jinja2?|mustache|xml|toml)$|(^|[\\/])\.env/;

/** Runs the command now and after every save, each time in a new process, so that no module is stale. */
export async function watch(command: string[], outputs: string[]): Promise<number> {
  const ignored = (path: string): boolean =>
    IGNORED.test(relative('.', path)) || outputs.some((output) => resolve(path) === resolve(output));
  const watcher = watchFolder('.', { ignored, ignoreInitial: true, followSymlinks: false });
  let stop = new AbortController();
  let running: Promise<unknown> = Promise.resolve();
  let timer: NodeJS.Timeout | undefined;

  const start = (cause?: string): void => {
    stop.abort();
    stop = new AbortController();
    const { signal } = stop;
    running = running.then(async () => {
      if (signal.aborted) return;
      if (cause) tell(`\n${cause} changed.`);
      await runCommand(command, { stdio: ['ignore', 1, 2], signal, killSignal: 'SIGKILL' });
      if (!signal.aborted) tell('Watching for changes. Ctrl+C stops.');
    });
  };
  watcher.on('error', (error) => tell(`agenttel: cannot watch some files: ${error}`));
  watcher.on('all', (_, path) => {
    if (!SOURCE.test(path)) return;
    clearTimeout(timer);
    timer = setTimeout(start, SETTLE_MS, path);
  });
  await new Promise<void>((ready) => watcher.once('ready', ready));
  start();

  await stopSignal();
  clearTimeout(timer);
  stop.abort();
  await Promise.all([running, watcher.close()]);
  return 0;
}
