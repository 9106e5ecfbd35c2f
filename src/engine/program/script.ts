import { stripVTControlCharacters } from 'node:util';
import { context } from '../../platform/context.js';
import { type Method, patch } from '../../platform/patch.js';
import type { ActiveRun } from '../record/active-run.js';
import { failure, success } from '../record/output.js';
import { activeScope } from '../record/scope.js';

const MAX_OUTPUT = 4 * 1024 * 1024;

/** Makes the whole process one run. Its output is what it prints, and its exit code. */
export function followScript(run: ActiveRun, onEnd: () => void = () => {}): void {
  const printed: Buffer[] = [];
  let size = 0;
  let crash: { error: unknown } | undefined;
  context.ambient = run.scope;

  patch<Method>(process.stdout, 'write', {
    apply(target, self, args): unknown {
      const scope = activeScope();
      if (
        scope?.run === run &&
        !scope.inner &&
        size < MAX_OUTPUT &&
        (typeof args[0] === 'string' || args[0] instanceof Uint8Array)
      ) {
        printed.push(Buffer.from(args[0]));
        size += args[0].length;
      }
      return Reflect.apply(target, self, args);
    },
  });
  process.on('uncaughtExceptionMonitor', (error) => {
    if (process.listenerCount('uncaughtException') === 0) crash = { error };
  });
  process.on('exit', (code) => {
    const stdout = stripVTControlCharacters(Buffer.concat(printed).toString()).replaceAll('\r\n', '\n');
    const { output } = success(run, { stdout, exit_code: code });
    run.end({ status: code === 0 ? 'success' : 'failure', output, error: crash && failure(run, crash.error).error });
    onEnd();
  });
}
