import type { Step } from '../../trajectory/run.js';
import type { Unchecked } from '../change.js';
import type { Path } from '../fields.js';

/** An unchecked entry, with the step's name and the field by which an ignore rule may accept it. */
export type Gap = Omit<Unchecked, 'rule'> & { name?: string; path?: Path };

export function gapAt({ step, action }: Step, kind: Gap['kind'], message: string, path?: Path): Gap {
  return { kind, message, step, name: action.name, path };
}
