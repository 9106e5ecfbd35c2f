import { performBody } from './body.js';
import { mapResult } from './context-changes.js';
import type { Framework, Wrapping } from './framework.js';
import { decorate, has, isReference, member, textAt } from './members.js';
import { reportName } from './unknown.js';

const TOOL_TYPES = ['tool', 'tool.v2'];

function isAction(item: unknown): item is object {
  return typeof item === 'function' && has(item, 'run') && textAt(item, '__action', 'name') !== undefined;
}

/** Genkit looks a tool up by name in its registry, so the action is changed in place. Every call passes its `run`. */
function wrapAction(action: object, wrapping: Wrapping): void {
  // The model knows `plugin/tool` as `tool`.
  const name = textAt(action, '__action', 'name')?.split('/').at(-1);
  wrapping.unmet.delete(name ?? '');
  decorate(action, 'run', async (original, ...args) => {
    let telemetry: unknown = { traceId: '', spanId: '' };
    const run = (): unknown =>
      mapResult(original(...args), (outcome) => {
        telemetry = member(outcome, 'telemetry');
        return member(outcome, 'result');
      });
    const result = await performBody({ name }, wrapping, args, run, run);
    return { result, telemetry };
  });
}

const tool: Framework = {
  recognises: isAction,
  isNew: true,
  wrap(item, wrapping) {
    const name = textAt(item, '__action', 'name') ?? '';
    if (textAt(item, '__action', 'actionType') === 'dynamic-action-provider') {
      reportName(name);
      return item;
    }
    // `defineTool` registers a second action around the same function.
    const twin = member(item, '__registry', 'actionsById', `/tool.v2/${name}`);
    for (const action of [item, twin].filter(isAction)) wrapAction(action, wrapping);
    return item;
  },
};

/** A prompt that is given as a tool only renders a request. */
const prompt: Framework = {
  recognises: (item) => typeof item === 'function' && has(item, 'render') && has(item, 'asTool'),
  wrap: (item) => item,
};

/** What `genkit()` makes: every tool that it has or gets later, for a prompt that names its tools. */
const instance: Framework = {
  recognises: (item) => has(item, 'defineTool') && has(member(item, 'registry'), 'registerAction'),
  isNew: true,
  wrap(item, wrapping) {
    const registry = member(item, 'registry');
    if (!isReference(registry)) return item;
    const wrapIfTool = (action: unknown): unknown => {
      if (isAction(action) && TOOL_TYPES.includes(textAt(action, '__action', 'actionType') ?? ''))
        wrapAction(action, wrapping);
      return action;
    };
    wrapping.unmet.clear();
    Object.values(Object(member(registry, 'actionsById'))).forEach(wrapIfTool);
    decorate(registry, 'registerAction', (register, type, action, ...rest) =>
      register(type, wrapIfTool(action), ...rest),
    );
    // The tools of a plugin or an MCP host appear only when they are looked up.
    decorate(registry, 'lookupAction', (lookUp, ...args) => mapResult(lookUp(...args), wrapIfTool));
    return item;
  },
};

export const genkit: Framework[] = [tool, prompt, instance];
