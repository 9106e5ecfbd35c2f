import { execFileSync } from 'node:child_process';
import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { z } from 'zod';

const typescript = dirname(createRequire(import.meta.url).resolve('typescript/package.json'));

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [join(typescript, 'bin/tsc')], { stdio: 'inherit' });
chmodSync('dist/cli/main.js', 0o755);

const { configSchema } = await import('../dist/src/config/schema.js');
const settings = configSchema(z);
const schema = z.toJSONSchema(settings.extend({ agenttel: settings.optional() }), { io: 'input', target: 'draft-7' });
writeFileSync('dist/agenttel.schema.json', `${JSON.stringify({ title: 'agenttel.yml', ...schema }, null, 2)}\n`);
