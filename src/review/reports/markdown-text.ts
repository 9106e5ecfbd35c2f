import { clip, inert } from '../../platform/terminal.js';

// GitHub finds mentions, issue numbers, addresses and emoji after it has undone any escapes, but never in code.
// So text that we did not write goes into a code span or a fenced block, and nowhere else.

function fenceFor(text: string, least: number): string {
  return '`'.repeat((text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length + 1), least));
}

export function code(text: string, width = 160): string {
  const content = clip(inert(text.toWellFormed()), width).trim() || ' ';
  const fence = fenceFor(content, 1);
  return content.includes('`') ? `${fence} ${content} ${fence}` : `${fence}${content}${fence}`;
}

export function codeBlock(lines: string[], language = 'diff'): string {
  const content = lines.map((line) => clip(inert(line.toWellFormed()), 1000)).join('\n');
  const fence = fenceFor(content, 3);
  return `${fence}${language}\n${content}\n${fence}`;
}

/** A bar ends a cell even inside code, and parsers disagree on one that follows a backslash. */
export function tableRow(cells: string[]): string {
  return `| ${cells.map((cell) => cell.replaceAll('\\|', '\\ |').replaceAll('|', '\\|')).join(' | ')} |`;
}

export function folded(summary: string, body: string): string {
  return `<details><summary>${summary}</summary>\n\n${body}\n\n</details>`;
}
