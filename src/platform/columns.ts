/** Rows of cells as lines of aligned columns. A row may have fewer cells than the first. */
export function alignedLines(rows: string[][], rightAligned: boolean[] = []): string[] {
  const [first = []] = rows;
  const widths = first.map((_, column) => rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0));
  return rows.map((row) =>
    row
      .map((cell, column) => cell[rightAligned[column] ? 'padStart' : 'padEnd'](widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}
