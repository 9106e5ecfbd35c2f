import { asArray, asObject, asText } from '../../format/providers/lenient.js';
import { AgenttelError, isAgenttelError, messageOf } from '../../platform/errors.js';
import { isObject, type Json } from '../../platform/json.js';
import { type Database, isDamage, literal, type Selected, selectedFrom } from './index/database.js';
import { type IndexOptions, withTables } from './index/open.js';
import { TABLE_NAMES } from './tables/schema.js';

type QueryOptions = IndexOptions & {
  /** Rows after this many are not read. */
  maxRows?: number;
  /** The query is stopped after this long. Updating the index does not count. */
  timeoutMs?: number;
};

const TABLE_FUNCTIONS = ['range', 'generate_series', 'unnest', 'json_each', 'json_tree'];
const HINT = `The tables are ${TABLE_NAMES.join(', ')}. "DESCRIBE runs" lists a table's columns.`;

/** Runs one SELECT over the tables. It can change nothing, reach no file or host, and load no extension. */
export async function runQuery(sql: string, options: QueryOptions = {}): Promise<Record<string, Json>[]> {
  return (await queryTable(sql, options)).rows;
}

/** As `runQuery`, with the names of the columns in order. */
export async function queryTable(sql: string, options: QueryOptions = {}): Promise<Selected> {
  const { maxRows, timeoutMs } = options;
  if (sql.trim() === '') throw new AgenttelError('BAD_QUERY', `The query is empty. ${HINT}`);
  return withTables(options, async (database) => {
    const timer = timeoutMs === undefined ? undefined : setInterval(() => database.connection.interrupt(), timeoutMs);
    try {
      return await execute(database, sql, maxRows);
    } catch (cause) {
      if (isAgenttelError(cause) || isDamage(cause)) throw cause;
      throw new AgenttelError('BAD_QUERY', explain(messageOf(cause), timeoutMs), { cause });
    } finally {
      clearInterval(timer);
    }
  });
}

async function execute({ connection }: Database, sql: string, maxRows: number | undefined): Promise<Selected> {
  const parsed = await connection.runAndReadAll('SELECT json_serialize_sql($1::VARCHAR)', [sql]);
  checkStatement(String(parsed.value(0, 0)));
  // A LIMIT, because a streamed result that fails part of the way just ends.
  const limited = maxRows === undefined ? sql : `FROM query(${literal(sql)}) LIMIT ${Math.max(0, Math.floor(maxRows))}`;
  return selectedFrom(await connection.runAndReadAll(limited));
}

/** Checks DuckDB's syntax tree. Files are shut off in the engine too, but some table functions change its state. */
function checkStatement(tree: string): void {
  const { statements, error_type: problem, error_message: message } = asObject(JSON.parse(tree, checkNode));
  if (problem === 'parser')
    throw new AgenttelError('BAD_QUERY', `The query has a ${message}. Check it against DuckDB's SQL.`);
  if (asArray(statements).length === 1) return;
  throw new AgenttelError('BAD_QUERY', 'The tables are read-only: give exactly one SELECT statement.');
}

function checkNode(_key: string, node: Json): Json {
  if (!isObject(node) || node.type !== 'TABLE_FUNCTION') return node;
  const name = asText(asObject(node.function).function_name).toLowerCase();
  if (TABLE_FUNCTIONS.includes(name)) return node;
  throw new AgenttelError(
    'BAD_QUERY',
    `A query cannot read from ${name}(), only from the tables and ${TABLE_FUNCTIONS.join(', ')}.`,
  );
}

function explain(message: string, timeoutMs: number | undefined): string {
  if (/^INTERRUPT/i.test(message)) return `The query was stopped after ${timeoutMs} ms. Narrow it with WHERE or LIMIT.`;
  const isOutside = message.startsWith('Permission Error');
  return `${message.trimEnd()}\n${isOutside ? 'A query cannot reach files, hosts or extensions. ' : ''}${HINT}`;
}
