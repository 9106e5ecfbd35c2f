import type { Paint } from '../src/terminal.js';
import { clip, inert } from '../src/terminal.js';

export type Grid = { headings: string[]; rows: string[][]; rightAligned?: boolean[]; cellWidth?: number };

/** Lines of aligned columns under dim headings. Every cell is made inert. */
export function gridLines({ headings, rows, rightAligned = [], cellWidth = Infinity }: Grid, paint: Paint): string[] {
  const cells = [headings, ...rows].map((row) => row.map((cell) => clip(inert(cell), cellWidth)));
  const widths = headings.map((_, column) => cells.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0));
  return cells.map((row, index) => {
    const padded = row.map((cell, column) => cell[rightAligned[column] ? 'padStart' : 'padEnd'](widths[column] ?? 0));
    const line = padded.join('  ').trimEnd();
    return index === 0 ? paint('dim', line) : line;
  });
}
