import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import MarkdownIt from 'markdown-it';
import { globSync } from 'tinyglobby';
import { ROOT } from '../../support/project.js';

export const PAGES = ['README.md', ...globSync('docs/**/*.md', { cwd: ROOT }).sort()];

/** A page's code blocks. `file` is the name that a comment on the first line gives. */
export function blocksOf(page) {
  return new MarkdownIt()
    .parse(readFileSync(join(ROOT, page), 'utf8'), {})
    .filter(({ type }) => type === 'fence' || type === 'code_block')
    .map(({ info, content, map }) => ({
      language: info,
      code: content,
      line: map[0] + 1,
      file: /^(?:\/\/|#) (\S+\.\w+)\n/.exec(content)?.[1],
    }));
}

export function commandsOf(code) {
  return code
    .replaceAll('\\\n', '')
    .split('\n')
    .filter((line) => /^[^#]/.test(line));
}
