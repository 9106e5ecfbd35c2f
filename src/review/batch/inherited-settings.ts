import { settings } from '../../config/settings.js';
import { shared } from '../../platform/shared.js';

/** What `settings()` keeps: the calls of `configure()`, and the file as it was read. */
const kept = (): object => shared('settings', () => ({ overrides: {} }));

export function settingsToInherit(): object {
  settings();
  return kept();
}

/** A worker that read the file for itself would spend a fifth of its life loading the parser and the schema. */
export function inheritSettings(inherited: object): void {
  Object.assign(kept(), inherited);
}
