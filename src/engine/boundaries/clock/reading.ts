import type { ReadKind, ReadValue } from '../../../format/trajectory/run.js';
import { callerOf, packageCalling } from '../../../platform/caller.js';
import { type Method, patch } from '../../../platform/patch.js';
import { activeScope } from '../../record/scope.js';

/** The value to give the caller of `anchor`, or `undefined` where the read is no part of a run. */
export function read<T extends ReadValue>(kind: ReadKind, anchor: Method, live: () => T): T | undefined {
  const scope = activeScope();
  if (!scope || scope.inner) return undefined;
  // Node draws no integer for itself, so there it only stands between us and the app, as `promisify` does.
  const caller = kind === 'integer' && packageCalling(anchor) === 'node' ? 'app' : callerOf(anchor);
  return caller === undefined ? undefined : scope.run.read(kind, caller, live);
}

/** Makes each call of a function a read of the run. */
export function patchSource(owner: object, key: string, kind: ReadKind): boolean {
  return patch<Method>(owner, key, {
    apply: function apply(target, self, args): ReadValue {
      const live = (): ReadValue => Reflect.apply(target, self, args);
      return read(kind, apply, live) ?? live();
    },
  });
}
