import Module from 'node:module';
import { ownRequire } from './own-file.js';
import { type Method, patch } from './patch.js';

const watchers: { file: RegExp; use(exports: never): void }[] = [];

function offer(module: NodeJS.Module | undefined, to = watchers): void {
  for (const { file, use } of to) if (module?.loaded && file.test(module.filename ?? '')) use(module.exports as never); // Each watcher knows its module.
}

/** Hands over the exports of each CommonJS module whose file matches, loaded already or later. */
export function onModule<Exports>(file: RegExp, use: (exports: Exports) => void): void {
  const watcher = { file, use };
  for (const module of Object.values(ownRequire.cache)) offer(module, [watcher]);
  watchers.push(watcher);
  patch<Method>(Module.prototype, 'load', {
    apply(target, module, args): unknown {
      const result = Reflect.apply(target, module, args);
      offer(module);
      return result;
    },
  });
}
