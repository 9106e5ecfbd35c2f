import { decode } from '../../../format/values/decode.js';
import { packageCalling } from '../../../platform/caller.js';
import { outside } from '../../../platform/context.js';
import { own } from '../../../platform/json.js';
import type { Method } from '../../../platform/patch.js';
import { real } from '../../../platform/real.js';
import { activeScope, type Scope } from '../../record/scope.js';

type Callback = (...outcome: unknown[]) => void;

/** For a name that was cached while recording. A step has the name, not the address, so any address will do. */
const STAND_IN = [null, [{ address: '127.0.0.1', family: 4 }]];

/**
 * undici's DNS interceptor looks a name up before it dispatches the request. That is no step, since it comes and goes
 * with a cache, but a replay must answer it. Any other caller of `dns.lookup` goes to `otherwise`.
 */
export function lookupForUndici(otherwise: ProxyHandler<Method>): ProxyHandler<Method> {
  return {
    apply: function apply(target, self, args): unknown {
      const scope = activeScope();
      if (!scope || scope.inner || packageCalling(apply) !== 'undici') return otherwise.apply?.(target, self, args);
      return lookUp(scope, String(args[0]), args.at(-1), (done) =>
        Reflect.apply(target, self, [...args.slice(0, -1), done]),
      );
    },
  };
}

function lookUp({ run }: Scope, host: string, callback: Callback, live: (done: Callback) => void): void {
  const name = `addresses of ${outside(() => run.redactor.value(host, 'outside'))}`;
  if (run.world.sealed) {
    const recorded = decode(own(run.world.setup, name));
    real.setImmediate(() => callback(...(Array.isArray(recorded) ? recorded : STAND_IN)));
    return;
  }
  live((...outcome) => {
    run.guard(() => run.note({ type: 'setup', values: { [name]: run.store(outcome, 'outside', 'a DNS answer') } }));
    callback(...outcome);
  });
}
