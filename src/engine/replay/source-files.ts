import { globSync } from 'tinyglobby';

const NOT_SOURCE = ['**/node_modules/**', '**/coverage/**', '**/*.d.ts', '**/package-lock.json'];

/** The project's own files, as absolute paths in a stable order. */
export function sourceFiles(patterns: string | string[], ignore: string[] = []): string[] {
  return globSync(patterns, {
    ignore: [...NOT_SOURCE, ...ignore],
    absolute: true,
    followSymbolicLinks: false,
    deep: 12,
  }).sort();
}
