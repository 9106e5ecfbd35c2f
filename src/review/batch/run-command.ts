import { type SpawnOptions, spawn } from 'node:child_process';
import { constants } from 'node:os';
import { AgenttelError } from '../../platform/errors.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Runs a command to its end and resolves to its exit status. A signal to us is passed on to it. */
export function runCommand([file = '', ...args]: string[], options: SpawnOptions): Promise<number> {
  return new Promise((resolve, reject) => {
    const child = spawn(file, args, { shell: needsShell(file), ...options });
    const forward = (signal: NodeJS.Signals): boolean => child.kill(signal);
    for (const signal of SIGNALS) process.on(signal, forward);
    child.on('error', (cause) => {
      if (cause.name !== 'AbortError') reject(cannotRun(file, cause));
    });
    child.on('close', (code, signal) => {
      for (const name of SIGNALS) process.off(name, forward);
      resolve(code ?? 128 + (signal ? constants.signals[signal] : 0));
    });
  });
}

/** On Windows, npm and its kind are batch files, which only a shell can start. */
export function needsShell(file: string): boolean {
  return process.platform === 'win32' && !/(^node|\.exe)$/.test(file);
}

export function cannotRun(file: string, cause: Error): AgenttelError {
  return new AgenttelError('BAD_USAGE', `Cannot run ${file}: ${cause.message}. Check the command after --.`, { cause });
}

/** This process's Node flags that suit a child: not those for its debugger, or for a script given inline. */
export function inheritedFlags(): string[] {
  const inline = /^(-e|-p|-pe|--eval|--print|--input-type)$/;
  return process.execArgv.filter(
    (flag, index, all) =>
      !/^--(inspect|eval=|print=|input-type=)/.test(flag) && !inline.test(flag) && !inline.test(all[index - 1] ?? ''),
  );
}
