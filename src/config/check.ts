import { AgenttelError } from '../platform/errors.js';
import { isObject } from '../platform/json.js';
import { type Config, configSchema } from './schema.js';
import { problemsOf, zod } from './validate.js';

/** Settings that were given in code, to `receiver`. */
export function checked(options: Config, receiver: string): Config {
  if (isObject(options) && Object.keys(options).length === 0) return options;
  const schema = configSchema(zod().z);
  const result = schema.safeParse(options);
  if (result.success) return result.data;
  throw new AgenttelError(
    'BAD_CONFIG',
    problemsOf(schema, result.error)
      .map(({ message }) => `${receiver}: ${message}`)
      .join('\n'),
  );
}
