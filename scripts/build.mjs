import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';
import { tsImport } from 'tsx/esm/api';
import { z } from 'zod';

const folderOf = (name) => dirname(createRequire(import.meta.url).resolve(`${name}/package.json`));

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [join(folderOf('typescript'), 'bin/tsc'), '--emitDeclarationOnly'], {
  stdio: 'inherit',
});

// Node takes most of a millisecond for each module that it loads, so modules that load together share a file.
const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const entries = Object.values(exports).flatMap((entry) => entry.default?.replace(/^\.\/dist\/(.*)\.js$/, '$1') ?? []);
const started = ['cli/main', 'src/review/batch/worker-main', 'src/store/spool/thread', 'fixtures/provider/server'];
await build({
  entryPoints: [...entries, ...started].map((entry) => `${entry}.ts`),
  outdir: 'dist',
  outbase: '.',
  // Where `OWN_FOLDER` takes them to be.
  chunkNames: 'src/[name]-[hash]',
  bundle: true,
  splitting: true,
  packages: 'external',
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  logLevel: 'warning',
});
chmodSync('dist/cli/main.js', 0o755);

const { configSchema } = await tsImport('../src/config/schema.ts', import.meta.url);
const settings = configSchema(z);
const schema = z.toJSONSchema(settings.extend({ agenttel: settings.optional() }), { io: 'input', target: 'draft-7' });
writeFileSync('dist/agenttel.schema.json', `${JSON.stringify({ title: 'agenttel.yml', ...schema }, null, 2)}\n`);

// The notices go into the script itself, because every HTML report carries a copy of it.
const notices = ['preact', 'uplot'].map(
  (name) => `${name}\n\n${readFileSync(join(folderOf(name), 'LICENSE'), 'utf8')}`,
);
await build({
  entryPoints: { app: 'src/insight/viewer/browser/main.tsx' },
  outdir: 'dist/viewer',
  bundle: true,
  minify: true,
  target: ['chrome123', 'firefox120', 'safari17.5'],
  banner: { js: `/*! Includes these libraries.\n\n${notices.join('\n\n').replaceAll('\r', '')}*/` },
  logLevel: 'warning',
});
