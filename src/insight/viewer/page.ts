import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { AgenttelError, messageOf } from '../../platform/errors.js';
import { ownRequire } from '../../platform/own-file.js';
import type { Embedded } from './views.js';

const ICON = `data:image/svg+xml,${encodeURIComponent(
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><path d="M2 3h8M5 8h9M8 13h4" stroke="#5b6cf0" stroke-width="3" stroke-linecap="round"/></svg>',
)}`;

type Page = { title: string; embedded?: Embedded; fallback?: string };

/** The whole viewer as one document. Its policy lets only its own script and style run, and a file ask for nothing. */
export function pageHtml({ title, embedded, fallback = 'The viewer needs JavaScript.' }: Page): string {
  const [script, style] = [bundled('app.js'), bundled('app.css')];
  const policy = [
    "default-src 'none'",
    `script-src 'sha256-${hash('sha256', script, 'base64')}'`,
    `style-src 'sha256-${hash('sha256', style, 'base64')}'`,
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    ...(embedded ? [] : ["connect-src 'self'"]),
  ];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escaped(title)}</title>
<link rel="icon" href="${ICON}">
<style>${style}</style>
</head>
<body>
<div id="app"><pre class="fallback">${escaped(fallback)}</pre></div>
${embedded ? `<script type="application/json" id="embedded">${viewJson(embedded)}</script>` : ''}
<script>${script}</script>
</body>
</html>
`;
}

/** JSON that cannot close a script element. Marks that reorder the text around them are spelled out for the reader. */
export function viewJson(view: unknown): string {
  return JSON.stringify(view).replace(/[<\u007f-\u009f\u202a-\u202e\u2066-\u2069]/g, (character) => {
    const code = `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
    return character === '<' ? code : `\\${code}`;
  });
}

function escaped(text: string): string {
  return text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function bundled(name: string): string {
  const root = dirname(ownRequire.resolve('agenttel/package.json'));
  try {
    return readFileSync(join(root, 'dist/viewer', name), 'utf8');
  } catch (cause) {
    const next = 'Install agenttel again, or in a clone run `npm run build`.';
    throw new AgenttelError('MISSING_DEPENDENCY', `Cannot read the viewer: ${messageOf(cause)}. ${next}`, { cause });
  }
}
