import type { VNode } from 'preact';
import type { RunView } from '../../views.js';
import { elapsed } from '../figures.js';

/** The stretch of time that a run covers. An imported span may start before its run, or end after it. */
export type Scale = { from: number; length: number };
type Timed = { start_ms: number; duration_ms: number };

export function scaleOf({ steps, spans, end }: RunView): Scale {
  const all: Timed[] = [...steps, ...spans];
  const from = all.reduce((first, { start_ms }) => Math.min(first, start_ms), 0);
  const to = all.reduce((last, { start_ms, duration_ms }) => Math.max(last, start_ms + duration_ms), end.duration_ms);
  return { from, length: to - from || 1 };
}

export function placed({ from, length }: Scale, { start_ms, duration_ms }: Timed): { left: string; width: string } {
  return { left: `${((start_ms - from) / length) * 100}%`, width: `${(duration_ms / length) * 100}%` };
}

export function Ticks({ scale: { length }, most }: { scale: Scale; most: number }): VNode {
  const unit = [3_600_000, 60_000].find((ms) => length / most > ms / 3) ?? 1;
  const power = unit * 10 ** Math.max(Math.floor(Math.log10(length / most / unit)), unit === 1 ? -2 : 0);
  const gap = power * ([1, 2, 5].find((factor) => length / (factor * power) <= most) ?? 10);
  const ticks = Array.from({ length: Math.ceil((length * 0.94) / gap) }, (_, index) => index * gap);
  return (
    <span class="ticks">
      {ticks.map((ms) => (
        <span key={ms} style={{ left: `${(ms / length) * 100}%` }}>
          {elapsed(ms)}
        </span>
      ))}
    </span>
  );
}
