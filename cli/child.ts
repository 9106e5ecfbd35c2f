import { type SpawnOptions, spawn } from 'node:child_process';
import { constants } from 'node:os';
import { fileURLToPath } from 'node:url';
import { AgenttelError } from '../src/errors.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Runs a command to its end and resolves to its exit status. A signal to us is passed on to it. */
export function runCommand([file = '', ...args]: string[], options: SpawnOptions): Promise<number> {
  return new Promise((resolve, reject) => {
    // On Windows, npm and its kind are batch files, which only a shell can start.
    const child = spawn(file, args, {
      shell: process.platform === 'win32' && !/(^node|\.exe)$/.test(file),
      ...options,
    });
    const forward = (signal: NodeJS.Signals): boolean => child.kill(signal);
    for (const signal of SIGNALS) process.on(signal, forward);
    child.on('error', (cause) => {
      if (cause.name !== 'AbortError')
        reject(
          new AgenttelError('BAD_USAGE', `Cannot run ${file}: ${cause.message}. Check the command after --.`, {
            cause,
          }),
        );
    });
    child.on('close', (code, signal) => {
      for (const name of SIGNALS) process.off(name, forward);
      resolve(code ?? 128 + (signal ? constants.signals[signal] : 0));
    });
  });
}

/** The command that runs this CLI again. */
export function ownCommand(...args: string[]): string[] {
  const flags = process.execArgv.filter((flag) => !flag.startsWith('--inspect'));
  return [process.execPath, ...flags, fileURLToPath(new URL('main.js', import.meta.url)), ...args];
}
