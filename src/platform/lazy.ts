import { ownRequire } from './own-file.js';

/** A dependency that loads on first use, and synchronously, which keeps `import 'agenttel'` light. */
export function lazy<T>(name: string): () => T {
  let loaded: T | undefined;
  return () => {
    loaded ??= ownRequire(name) as T; // The caller names the module's type.
    return loaded;
  };
}
