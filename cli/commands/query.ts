import { printed } from '../../src/format/providers/lenient.js';
import { queryTable } from '../../src/insight/analytics/query.js';
import { AgenttelError } from '../../src/platform/errors.js';
import { count } from '../../src/platform/terminal.js';
import { readFlagFile } from '../flag-file.js';
import { gridLines } from '../grid.js';
import { indexing } from '../indexing.js';
import { paint, print, printJson, tell } from '../output.js';

const CELL_WIDTH = 80;

export async function query(sql: string, options: { file?: string; full?: boolean; json?: boolean }): Promise<number> {
  if (options.file && sql) throw new AgenttelError('BAD_USAGE', 'Give either a statement or --file, not both.');
  const statement = options.file ? readFlagFile('--file', options.file) : sql;
  const { result, status } = await indexing((index) => queryTable(statement, index));
  const { columns, rows } = result;
  if (options.json) {
    printJson(rows);
    return status;
  }
  const grid = {
    headings: columns,
    rows: rows.map((row) => columns.map((name) => (row[name] === null ? 'NULL' : printed(row[name])))),
    rightAligned: columns.map((name) => rows.some((row) => typeof row[name] === 'number')),
    cellWidth: options.full ? undefined : CELL_WIDTH,
  };
  print(gridLines(grid, paint).join('\n'));
  tell(count(rows.length, 'row'));
  return status;
}
