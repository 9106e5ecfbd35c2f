import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';

const HEIGHT = 200;
// A canvas cannot follow the theme by itself, so these are colours that read well on both.
const COLOURS = ['#6474f2', '#e8890c', '#14a88b', '#e0527e', '#2f9fe0', '#a569e0', '#8fa11f', '#8a94a6'];
const AXIS = {
  stroke: '#808a9b',
  grid: { stroke: '#808a9b2b', width: 1 },
  ticks: { show: false },
  font: '11px system-ui, sans-serif',
};
const WHOLE = [1, 10, 100, 1000, 10_000].flatMap((power) => [power, 2 * power, 5 * power]);

export type Plot = {
  /** Times are in seconds, and are shown in UTC. */
  axis: 'time' | 'step';
  x: number[];
  series: { label: string; values: (number | null)[] }[];
  format(value: number): string;
};

/** A line chart. A click calls `pick` with the index of the nearest point. */
export function Chart({ plot, pick }: { plot: Plot; pick?(index: number): void }): VNode {
  const box = useRef<HTMLDivElement>(null);
  const picking = useRef(pick);
  picking.current = pick;
  useLayoutEffect(() => {
    const element = box.current;
    if (!element) return;
    const chart = new uPlot(
      optionsOf(plot, element.clientWidth),
      [plot.x, ...plot.series.map(({ values }) => values)],
      element,
    );
    chart.over.addEventListener(
      'click',
      () => typeof chart.cursor.idx === 'number' && picking.current?.(chart.cursor.idx),
    );
    const resizing = new ResizeObserver(() => chart.setSize({ width: element.clientWidth, height: HEIGHT }));
    resizing.observe(element);
    return () => {
      resizing.disconnect();
      chart.destroy();
    };
  }, [plot]);
  return <div class="chart" ref={box} />;
}

function optionsOf({ axis, x, series, format }: Plot, width: number): uPlot.Options {
  const isTime = axis === 'time';
  const margin = isTime ? 3600 : 1;
  return {
    width,
    height: HEIGHT,
    padding: [10, 16, 0, 0],
    tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), 'Etc/UTC'),
    scales: {
      x: {
        time: isTime,
        range: (_, min, max) => (x.length > 1 ? [min, max] : [(x[0] ?? 0) - margin, (x[0] ?? 0) + margin]),
      },
      y: { range: (_, min, max) => [Math.min(0, min), max > 0 ? max * 1.08 : 1] },
    },
    axes: [
      { ...AXIS, size: isTime ? 40 : 28, ...(!isTime && { incrs: WHOLE }) },
      { ...AXIS, size: 72, values: (_, ticks) => ticks.map(format) },
    ],
    series: [
      { label: isTime ? 'UTC' : 'Step' },
      ...series.map(({ label }, index): uPlot.Series => {
        const colour = COLOURS[index % COLOURS.length];
        return {
          label,
          stroke: colour,
          width: 2,
          spanGaps: true,
          fill: series.length === 1 ? `${colour}22` : undefined,
          points: { show: x.length <= 60, size: 5, fill: colour },
          value: (_, value: number | null) => (value === null ? '–' : format(value)),
        };
      }),
    ],
  };
}
