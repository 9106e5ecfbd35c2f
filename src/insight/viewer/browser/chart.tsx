import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';

const HEIGHT = 190;
const DAY = 86_400;
// A canvas cannot follow the theme by itself, so these are colours that read well on both.
const COLOURS = ['#6474f2', '#e8890c', '#14a88b', '#e0527e', '#2f9fe0', '#a569e0', '#8fa11f', '#8a94a6'];
const AXIS = {
  stroke: '#808a9b',
  grid: { stroke: '#808a9b2b', width: 1 },
  ticks: { show: false },
  font: '11px -apple-system, "Segoe UI", Inter, sans-serif',
};
const WHOLE = Array.from({ length: 13 }, (_, power) => [1, 2, 5].map((factor) => factor * 10 ** power)).flat();

export type Plot = {
  /** Times are in seconds, and are shown in UTC. */
  axis: 'time' | 'step';
  x: number[];
  /** The least distance between two points. */
  period: number;
  series: { label: string; values: (number | null)[] }[];
  bars?: boolean;
  stacked?: boolean;
  /** The values are counts. */
  whole?: boolean;
  format(value: number): string;
};

export function colourOf(index: number): string | undefined {
  return COLOURS[index % COLOURS.length];
}

/** A click calls `pick` with the index of the nearest point. */
export function Chart({ plot, pick }: { plot: Plot; pick(index: number): void }): VNode {
  const box = useRef<HTMLDivElement>(null);
  const picking = useRef(pick);
  picking.current = pick;
  useLayoutEffect(() => {
    const element = box.current;
    if (!element) return;
    const layers = layersOf(plot);
    const options = { ...frameOf(plot), width: element.clientWidth, height: HEIGHT };
    const chart = new uPlot(
      { ...options, series: [xSeries(plot), ...layers.map(({ series }) => series)] },
      [plot.x, ...layers.map(({ heights }) => heights)],
      element,
    );
    chart.over.addEventListener(
      'click',
      () => typeof chart.cursor.idx === 'number' && picking.current(chart.cursor.idx),
    );
    const resizing = new ResizeObserver(() => chart.setSize({ width: element.clientWidth, height: HEIGHT }));
    resizing.observe(element);
    return () => {
      resizing.disconnect();
      chart.destroy();
    };
  }, [plot]);
  return <div class={plot.stacked ? 'chart stacked' : 'chart'} ref={box} />;
}

function frameOf({ axis, period, whole, format }: Plot): Partial<uPlot.Options> {
  const isTime = axis === 'time';
  const days = isTime && period >= DAY && { incrs: [1, 2, 7, 14, 30, 90, 365, 1825, 3650].map((count) => count * DAY) };
  return {
    padding: [10, 12, 0, 0],
    cursor: { y: false, drag: { x: false } },
    tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), 'Etc/UTC'),
    scales: {
      x: { time: isTime, range: (_, min, max) => [min - period / 2, max + period / 2] },
      y: { range: (_, min, max) => [Math.min(0, min), max > 0 ? max * 1.08 : 1] },
    },
    axes: [
      { ...AXIS, size: isTime ? 40 : 28, ...(!isTime && { incrs: WHOLE }), ...days },
      { ...AXIS, size: 68, values: (_, ticks) => ticks.map(format), ...(whole && { incrs: WHOLE }) },
    ],
  };
}

function xSeries({ axis, period }: Plot): uPlot.Series {
  const time = (seconds: number): string =>
    new Date(seconds * 1000)
      .toISOString()
      .slice(0, period < DAY ? 16 : 10)
      .replace('T', ' ');
  return {
    label: axis === 'time' ? 'UTC' : 'Step',
    value: (_, x: number | null) => (x === null ? '' : axis === 'time' ? time(x) : x),
  };
}

/** In the order of drawing. A stack is drawn tallest first, each part in front of the one above it. */
function layersOf({ x, series, bars, stacked, format }: Plot): { series: uPlot.Series; heights: (number | null)[] }[] {
  const layers = series.map(({ label, values }, index) => {
    const colour = colourOf(index);
    const sum = (at: number): number =>
      series.slice(0, index + 1).reduce((total, below) => total + (below.values[at] ?? 0), 0);
    const shape: uPlot.Series = bars
      ? { paths: uPlot.paths.bars?.({ size: [0.7, 56] }), width: 0, fill: colour, points: { show: false } }
      : {
          width: stacked ? 0 : 2,
          fill: stacked ? colour : series.length === 1 ? `${colour}22` : undefined,
          points: { show: x.length <= (stacked ? 1 : 60) || values.includes(null), size: 5, fill: colour },
        };
    const value: uPlot.Series.Value = (_chart, _height, _series, at) => {
      const own = values[at ?? -1];
      return own === undefined ? '' : own === null ? '–' : format(own);
    };
    return {
      series: { label, stroke: colour, value, ...shape },
      heights: stacked ? x.map((_, at) => sum(at)) : values,
    };
  });
  return stacked ? layers.reverse() : layers;
}
