import module from 'node:module';

/** Node has these from version 22. */
const node: typeof module & { enableCompileCache?(): unknown; flushCompileCache?(): void } = module;

/** Lets the modules that load from now on share their compiled code with other processes. It holds no state. */
export function useCompileCache(): void {
  node.enableCompileCache?.();
}

/** Node writes the cache as it exits, which a process that is killed never does. */
export function saveCompileCache(): void {
  node.flushCompileCache?.();
}
