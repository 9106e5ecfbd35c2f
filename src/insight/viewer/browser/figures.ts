import { dollars, duration } from '../../../platform/terminal.js';

const NUMBER = new Intl.NumberFormat('en-US', { maximumFractionDigits: 2 });
const SUM = new Intl.NumberFormat('en-US', { style: 'currency', currency: 'USD' });
const SMALL_SUM = new Intl.NumberFormat('en-US', {
  style: 'currency',
  currency: 'USD',
  minimumSignificantDigits: 2,
  maximumSignificantDigits: 3,
});
const TIME = new Intl.DateTimeFormat('en-US', {
  year: 'numeric',
  month: 'short',
  day: 'numeric',
  hour: '2-digit',
  minute: '2-digit',
  second: '2-digit',
  hourCycle: 'h23',
});

export const PERIODS: [string, string][] = [
  ['1h', 'Last hour'],
  ['24h', 'Last 24 hours'],
  ['7d', 'Last 7 days'],
  ['30d', 'Last 30 days'],
];

export function number(value: number | null | undefined): string {
  return typeof value === 'number' ? NUMBER.format(value) : '–';
}

/** When a run started. An import whose source has no time is stored under 1970. */
export function time(text: string): string {
  return Date.parse(text) === 0 ? 'no date' : TIME.format(new Date(text));
}

export function elapsed(ms: number): string {
  if (ms > 0 && ms < 10) return `${NUMBER.format(ms)} ms`;
  if (ms < 60_000) return duration(ms);
  return ms < 7_200_000 ? `${(ms / 60_000).toFixed(1)} min` : `${(ms / 3_600_000).toFixed(1)} h`;
}

/** How long something took. It is stored as 0 where an import's source held no timing. */
export function took(ms: number): string {
  return ms > 0 ? elapsed(ms) : '–';
}

/** The length and start of a step or span. */
export function timing({ start_ms, duration_ms }: { start_ms: number; duration_ms: number }): string {
  return start_ms === 0 && duration_ms === 0 ? '–' : `${took(duration_ms)}, from ${elapsed(start_ms)}`;
}

/** A run's total is 0 where its calls reported no count. */
export function tokens(total: number): string {
  return number(total || null);
}

/** For charts and totals, where cents matter more than the sixth decimal. */
export function money(usd: number): string {
  return (usd !== 0 && Math.abs(usd) < 1 ? SMALL_SUM : SUM).format(usd);
}

/** An unknown price is never shown as zero, and a sum that leaves calls out says so. */
export function cost({
  cost_usd: usd,
  unpriced_calls: unpriced,
}: {
  cost_usd: number | null;
  unpriced_calls: number;
}): string {
  if (usd === null) return unpriced > 0 ? 'unknown' : '–';
  return unpriced > 0 ? `${dollars(usd)} + ${unpriced} unpriced` : dollars(usd);
}

/** Whether the text has every word of the search, in any case. */
export function matcher(search: string): (text: string) => boolean {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  return (text) => {
    const lower = text.toLowerCase();
    return words.every((word) => lower.includes(word));
  };
}
