import { processSeal } from '../../platform/context.js';
import { shared } from '../../platform/shared.js';
import { type Call, call, never } from './call.js';
import { scopeOfCall } from './strays.js';

/** Makes a call a step if there is a run, and else just makes it. */
export const perform = shared('perform', () => (request: Call): unknown => {
  const scope = scopeOfCall();
  // An effect inside a tool is skipped along with the tool, so it needs no step.
  if (scope) return scope.inner && request.role === 'effect' ? request.body() : call(scope, request);
  const seal = request.role === 'effect' ? undefined : processSeal();
  if (!seal) return request.body();
  seal.onParked(`${request.role} ${request.name}`);
  return never();
});
