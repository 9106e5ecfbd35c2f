import { context } from '../../../platform/context.js';
import { onModule } from '../../../platform/modules.js';
import { type Method, patch } from '../../../platform/patch.js';
import { spanStorage } from '../../../telemetry/span.js';

/** The task, to be run in the run that it was queued from, or in none if that is where it came from. */
function bound(task: unknown): unknown {
  if (typeof task !== 'function') return task;
  const [scope, span] = [context.storage.getStore(), spanStorage.getStore()];
  return function (this: unknown, ...args: unknown[]): unknown {
    return context.storage.run(scope, () => spanStorage.run(span, () => Reflect.apply(task, this, args)));
  };
}

const BINDING: ProxyHandler<Method> = {
  apply(target, self, args): unknown {
    const at = args.findIndex((arg) => typeof arg === 'function');
    return Reflect.apply(target, self, at < 0 ? args : args.with(at, bound(args[at])));
  },
};

/**
 * A shared queue starts each task from the end of the one before, in that one's async context, so one run's call
 * would land in another's file. These are the rate limiters that agents use most.
 */
export function patchQueues(): void {
  onModule(/[\\/]bottleneck[\\/](lib[\\/]Bottleneck|light|es5)\.js$/, ({ prototype }: { prototype: object }) => {
    for (const method of ['schedule', 'submit']) patch(prototype, method, BINDING);
  });
  // p-queue is an ES module, which cannot be watched for, but its base class can. Its first task starts at once.
  onModule(/[\\/]eventemitter3[\\/]index\.js$/, ({ prototype }: { prototype: object }) => {
    patch<Method>(prototype, 'emit', {
      apply(target, emitter, args): unknown {
        if (args[0] === 'add' && typeof emitter.onIdle === 'function')
          patch(Object.getPrototypeOf(emitter), 'add', BINDING);
        return Reflect.apply(target, emitter, args);
      },
    });
  });
}
