/** What a column of each type holds before it is stored. A time is in milliseconds since 1970. */
type Values = {
  VARCHAR: string;
  BIGINT: number;
  DOUBLE: number;
  BOOLEAN: boolean;
  TIMESTAMP: number;
  'VARCHAR[]': string[];
};

export type ColumnType = keyof Values;
export type Cell = Values[ColumnType] | null | undefined;

const TIMES = { started_at: 'TIMESTAMP', ended_at: 'TIMESTAMP', duration_ms: 'DOUBLE' } as const;
const ERROR = { error_type: 'VARCHAR', error_message: 'VARCHAR' } as const;

export const TABLES = {
  runs: {
    run_id: 'VARCHAR',
    agent: 'VARCHAR',
    conversation_id: 'VARCHAR',
    trace_id: 'VARCHAR',
    ...TIMES,
    status: 'VARCHAR',
    ...ERROR,
    error_stack: 'VARCHAR',
    input: 'VARCHAR',
    steps: 'BIGINT',
    model_calls: 'BIGINT',
    tool_calls: 'BIGINT',
    input_tokens: 'BIGINT',
    output_tokens: 'BIGINT',
    cost_usd: 'DOUBLE',
    unpriced_calls: 'BIGINT',
    version: 'VARCHAR',
    commit_sha: 'VARCHAR',
    tags: 'VARCHAR[]',
    imported_format: 'VARCHAR',
    reward: 'DOUBLE',
    task_id: 'VARCHAR',
    trial: 'BIGINT',
    caller: 'VARCHAR',
    caller_arn: 'VARCHAR',
    account_id: 'VARCHAR',
    region: 'VARCHAR',
    metadata: 'VARCHAR',
  },
  model_calls: {
    run_id: 'VARCHAR',
    agent: 'VARCHAR',
    step: 'BIGINT',
    span_id: 'VARCHAR',
    feature: 'VARCHAR',
    caller: 'VARCHAR',
    ...TIMES,
    first_chunk_ms: 'DOUBLE',
    provider: 'VARCHAR',
    api: 'VARCHAR',
    operation: 'VARCHAR',
    model: 'VARCHAR',
    response_model: 'VARCHAR',
    region: 'VARCHAR',
    inference_region: 'VARCHAR',
    temperature: 'DOUBLE',
    max_tokens: 'BIGINT',
    http_status: 'BIGINT',
    failed: 'BOOLEAN',
    ...ERROR,
    finish_reason: 'VARCHAR',
    stop_reason: 'VARCHAR',
    input_tokens: 'BIGINT',
    output_tokens: 'BIGINT',
    total_tokens: 'BIGINT',
    cache_read_tokens: 'BIGINT',
    cache_write_tokens: 'BIGINT',
    reasoning_tokens: 'BIGINT',
    cost_usd: 'DOUBLE',
    input_cost_usd: 'DOUBLE',
    output_cost_usd: 'DOUBLE',
    unpriced: 'BOOLEAN',
    prompt_hash: 'VARCHAR',
    prompt: 'VARCHAR',
    last_message: 'VARCHAR',
    response: 'VARCHAR',
  },
  tool_calls: {
    run_id: 'VARCHAR',
    agent: 'VARCHAR',
    step: 'BIGINT',
    span_id: 'VARCHAR',
    feature: 'VARCHAR',
    ...TIMES,
    tool: 'VARCHAR',
    failed: 'BOOLEAN',
    ...ERROR,
    error_stack: 'VARCHAR',
    arguments: 'VARCHAR',
    result: 'VARCHAR',
  },
  spans: {
    run_id: 'VARCHAR',
    agent: 'VARCHAR',
    trace_id: 'VARCHAR',
    span_id: 'VARCHAR',
    parent_span_id: 'VARCHAR',
    ...TIMES,
    name: 'VARCHAR',
    component: 'VARCHAR',
    service: 'VARCHAR',
    kind: 'VARCHAR',
    status: 'VARCHAR',
    http_status: 'BIGINT',
    failed: 'BOOLEAN',
    ...ERROR,
    attributes: 'VARCHAR',
  },
  events: {
    run_id: 'VARCHAR',
    agent: 'VARCHAR',
    trace_id: 'VARCHAR',
    span_id: 'VARCHAR',
    occurred_at: 'TIMESTAMP',
    level: 'VARCHAR',
    event: 'VARCHAR',
    body: 'VARCHAR',
  },
} as const satisfies Record<string, Record<string, ColumnType>>;

export type Table = keyof typeof TABLES;
type RowOf<Columns extends Record<string, ColumnType>> = {
  [Name in keyof Columns]: Values[Columns[Name]] | null | undefined;
};
export type Row<Name extends Table> = RowOf<(typeof TABLES)[Name]>;
export type Rows = { [Name in Table]: Row<Name>[] };

export const TABLE_NAMES = Object.keys(TABLES) as Table[]; // Object.keys forgets them.

export function columnsOf(table: Table): [name: string, type: ColumnType][] {
  return Object.entries(TABLES[table]);
}

/** The column that places a row in time. */
export function timeColumn(table: Table): string {
  return table === 'events' ? 'occurred_at' : 'started_at';
}
