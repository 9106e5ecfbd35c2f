import type { Config } from '../../config/schema.js';

export type AgentType = 'single' | 'orchestrator' | 'worker' | 'evaluator' | 'critic' | 'router';

/** Who an agent is, and its limits. An entry under `agentic.agents` in the settings outranks each field. */
export type Identity = {
  type?: AgentType | (string & {});
  framework?: string;
  version?: string;
  description?: string;
  maxSteps?: number;
  /** How often one tool may be called with the same arguments before that counts as a loop. */
  loopThreshold?: number;
  costBudgetUsd?: number;
  /** Throw at the next step once a limit is passed. By default there is only a `warn` guardrail. */
  stopOnLimit?: boolean;
};

/** Field by field, from the settings and then from each of `given`. Empty and 0 mean unset. */
export function identityOf(name: string, { agentic: settings = {} }: Config, ...given: Identity[]): Identity {
  const own = settings.agents && Object.hasOwn(settings.agents, name) ? settings.agents[name] : undefined;
  const ranked: Identity[] = [
    {
      type: own?.type,
      framework: own?.framework,
      version: own?.version,
      maxSteps: own?.['max-steps'],
      loopThreshold: own?.['loop-threshold'],
      costBudgetUsd: own?.['cost-budget-usd'],
      stopOnLimit: own?.['stop-on-limit'],
    },
    {
      maxSteps: settings['default-max-steps'],
      loopThreshold: settings['loop-threshold'],
      stopOnLimit: settings['stop-on-limit'],
    },
    ...given,
  ];
  const first = <Key extends keyof Identity>(key: Key): Identity[Key] =>
    ranked.map((identity) => identity[key]).find((value) => value || value === false);
  return {
    type: first('type'),
    framework: first('framework'),
    version: first('version'),
    description: first('description'),
    maxSteps: first('maxSteps'),
    loopThreshold: first('loopThreshold'),
    costBudgetUsd: first('costBudgetUsd'),
    stopOnLimit: first('stopOnLimit'),
  };
}
