import { type ColumnType, columnsOf, TABLE_NAMES, type Table } from './tables/schema.js';

const HIVE_TYPES: Partial<Record<ColumnType, string>> = { VARCHAR: 'string', 'VARCHAR[]': 'array<string>' };
const TRINO_TYPES: Partial<Record<ColumnType, string>> = { TIMESTAMP: 'timestamp(3)', 'VARCHAR[]': 'array(varchar)' };

function columnList(table: Table, types: typeof HIVE_TYPES, quote: string): string {
  return columnsOf(table)
    .map(([name, type]) => `  ${quote}${name}${quote} ${types[type] ?? type.toLowerCase()}`)
    .join(',\n');
}

/** With partition projection, Athena finds each new day by itself, from `firstDay` on. */
export function athenaTables(location: string, firstDay: string): string {
  const tables = TABLE_NAMES.map(
    (table) => `CREATE EXTERNAL TABLE IF NOT EXISTS agenttel.${table} (
${columnList(table, HIVE_TYPES, '`')}
)
PARTITIONED BY (\`date\` string)
STORED AS PARQUET
LOCATION '${location.replaceAll("'", "\\'")}/${table}/'
TBLPROPERTIES (
  'projection.enabled' = 'true',
  'projection.date.type' = 'date',
  'projection.date.format' = 'yyyy-MM-dd',
  'projection.date.range' = '${firstDay},NOW'
);`,
  );
  return `${['-- Athena runs one statement at a time.\nCREATE DATABASE IF NOT EXISTS agenttel;', ...tables].join('\n\n')}\n`;
}

export function trinoTables(location: string): string {
  const tables = TABLE_NAMES.map(
    (table) => `CREATE TABLE IF NOT EXISTS hive.agenttel.${table} (
${columnList(table, TRINO_TYPES, '"')},
  "date" varchar
)
WITH (
  external_location = '${location.replaceAll("'", "''")}/${table}/',
  format = 'PARQUET',
  partitioned_by = ARRAY['date']
);
CALL hive.system.sync_partition_metadata('agenttel', '${table}', 'FULL');`,
  );
  const head = '-- For a Hive catalog named hive. Run this again after an export, to add the new days.';
  return `${[`${head}\nCREATE SCHEMA IF NOT EXISTS hive.agenttel;`, ...tables].join('\n\n')}\n`;
}
