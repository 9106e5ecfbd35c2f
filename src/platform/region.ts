import { outside } from './context.js';
import { shared } from './shared.js';

export type Region = { time_zone?: string; locale?: string };

/** As it was last looked up, with the value that `TZ` then had. */
export const known = shared('local-region', (): { region?: Region; variable?: string } => ({}));

/** The time zone and locale of this process. */
export function localRegion(): Region {
  if (!known.region || known.variable !== process.env.TZ) {
    const { timeZone, locale } = outside(() => new Intl.DateTimeFormat().resolvedOptions());
    Object.assign(known, { region: { time_zone: timeZone, locale }, variable: process.env.TZ });
  }
  return { ...known.region };
}
