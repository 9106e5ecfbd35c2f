import { alignedLines } from '../src/platform/columns.js';
import { clip, inert, type Paint } from '../src/platform/terminal.js';

type Grid = { headings: string[]; rows: string[][]; rightAligned?: boolean[]; cellWidth?: number };

/** Lines of aligned columns under dim headings. Every cell is made inert. */
export function gridLines({ headings, rows, rightAligned, cellWidth = Infinity }: Grid, paint: Paint): string[] {
  const cells = [headings, ...rows].map((row) => row.map((cell) => clip(inert(cell), cellWidth)));
  return alignedLines(cells, rightAligned).map((line, index) => (index === 0 ? paint('dim', line) : line));
}
