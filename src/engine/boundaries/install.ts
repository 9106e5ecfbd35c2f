import { syncBuiltinESMExports } from 'node:module';
import { shared } from '../../platform/shared.js';
import { port } from '../../telemetry/port.js';
import { perform } from '../record/perform.js';
import { patchClockGlobals, patchClockModules } from './clock/clock.js';
import { patchTimerGlobals, patchTimerModules } from './clock/timers.js';
import { patchFetch } from './http/fetch.js';
import { patchHttp } from './http/http.js';
import { patchHttp2, patchHttp2Sessions } from './http/http2.js';
import { patchGlobalDispatchers, watchForUndici } from './http/undici.js';
import { patchQueues } from './queues/queues.js';
import { patchSeal } from './seal/seal.js';
import { watchConsole, watchPino } from './telemetry/app-logs.js';
import { watchOtelApis, watchOtelSdks } from './telemetry/app-telemetry.js';
import { watchToolTraffic } from './telemetry/tool-traffic.js';

/** Every patch passes straight through outside a run, so none is ever taken back. */
const patches = shared('install', () => {
  let modulesPatched = false;
  let hasRun = false;
  const early = (): void => {
    patchFetch();
    patchClockGlobals();
    patchTimerGlobals();
    if (modulesPatched) return;
    modulesPatched = true;
    port.perform = perform;
    patchClockModules();
    patchTimerModules();
    patchHttp();
    patchHttp2();
    patchSeal();
    patchQueues();
    watchForUndici();
    watchOtelApis();
    syncBuiltinESMExports();
  };
  const all = (): void => {
    early();
    patchGlobalDispatchers();
    watchConsole();
    watchOtelSdks();
    if (hasRun) return;
    hasRun = true;
    patchHttp2Sessions();
    watchPino();
    watchToolTraffic();
  };
  return { early, all };
});

/** At import, so that the references which later modules take are ours. */
export const installEarly = patches.early;

/** Before each run, because test tools replace globals in between. */
export const install = patches.all;
